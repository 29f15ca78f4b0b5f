"""How a VPP sets retail prices."""

from abc import abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from vppsim.agents.strategies.base import Observation, Strategy
from vppsim.arrays import Floats
from vppsim.solvers.slots import Slots


@dataclass(frozen=True)
class PricingObservation(Observation):
    """A VPP on the day before, when no rival's price for that day is known yet."""

    periods: Slots
    price_per_kwh: Floats
    """The day-ahead forecast for each market period."""
    stations: tuple[str, ...]
    swap_stations: tuple[str, ...]
    posted_per_kwh: Mapping[str, Floats]
    """Every lot's prices of the present day by period, rivals' too; empty before the first day."""


@dataclass(frozen=True)
class RetailPrices:
    """Each price is one number for the day, or one for each period.

    `expected` carries an optimiser's own forecasts of its result, for the run's record.
    """

    lot_per_kwh: Mapping[str, ArrayLike]
    tariff_per_kwh: ArrayLike
    expected: Mapping[str, float] = field(default_factory=dict)


class PricingStrategy(Strategy):
    """Returns prices for each of the VPP's lots and swap stations, and its consumers' tariff."""

    slot = "vpps.*.pricing"

    @abstractmethod
    def decide(self, observation: PricingObservation) -> RetailPrices:
        """The prices to post."""


class Markup(PricingStrategy):
    """A mark-up on the forecast: on the day's mean at lots, and on each period for consumers."""

    name = "markup"

    lot_markup_per_kwh: float = 0.20
    """Added at charging stations."""
    swap_markup_per_kwh: float = 0.18
    """Added at swap stations."""
    consumer_markup_per_kwh: float = 0.03
    """Added to the consumers' tariff."""

    def decide(self, observation: PricingObservation) -> RetailPrices:
        mean = float(np.mean(observation.price_per_kwh))
        return RetailPrices(
            dict.fromkeys(observation.stations, mean + self.lot_markup_per_kwh)
            | dict.fromkeys(observation.swap_stations, mean + self.swap_markup_per_kwh),
            observation.price_per_kwh + self.consumer_markup_per_kwh,
        )


class FixedPrices(PricingStrategy):
    """The same prices at all times."""

    name = "fixed"

    lot_per_kwh: float = 0.30
    """The price at charging stations."""
    swap_per_kwh: float = 0.32
    """The price at swap stations."""
    tariff_per_kwh: float = 0.13
    """The consumers' tariff."""

    def decide(self, observation: PricingObservation) -> RetailPrices:
        return RetailPrices(
            dict.fromkeys(observation.stations, self.lot_per_kwh)
            | dict.fromkeys(observation.swap_stations, self.swap_per_kwh),
            self.tariff_per_kwh,
        )
