"""How a consumer answers its tariff."""

from abc import abstractmethod
from dataclasses import dataclass
from typing import ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field, model_validator

from vppsim.agents.strategies.base import Observation, Strategy
from vppsim.arrays import Floats
from vppsim.scenario.types import NonNegative, Share
from vppsim.solvers.load_shift import shift_load
from vppsim.solvers.slots import Slots


@dataclass(frozen=True)
class ResponseObservation(Observation):
    """A consumer on the day before. Arrays have one element for each market period."""

    periods: Slots
    hour_of_day: Floats
    """The local time at which each period starts."""
    load_kw: Floats
    """Its forecast load."""
    tariff_per_kwh: Floats


class ResponseStrategy(Strategy):
    """Returns the change of load in kW for each period.

    While `keeps_energy` is set, the changes must sum to zero over the day.
    """

    slot = "consumers.*.response"
    keeps_energy: ClassVar[bool] = True

    @abstractmethod
    def decide(self, observation: ResponseObservation) -> ArrayLike:
        """One change for each period, which takes away no more than `load_kw`."""


class NoResponse(ResponseStrategy):
    """Keeps its habits."""

    name = "none"

    def decide(self, observation: ResponseObservation) -> Floats:
        return np.zeros(len(observation.periods))


class ShiftLoad(ResponseStrategy):
    """Moves load to cheap periods within its comfort limits, keeping the day's energy."""

    name = "shift_load"

    flexible_share: Share = 0.2
    """Share of a period's load by which it may rise or fall."""
    max_moved_share: Share = 0.08
    """Share of the day's energy that may move."""
    discomfort_per_kwh: NonNegative = 0.02
    """What moving a kWh is worth to it; a smaller price gap moves nothing."""
    earliest_hour: float = Field(0, ge=0, le=24)
    """Local time from which load may change."""
    latest_hour: float = Field(24, ge=0, le=24)
    """Local time until which load may change."""

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.earliest_hour > self.latest_hour:
            raise ValueError(f"earliest_hour {self.earliest_hour:g} is after latest_hour. Lower it")
        return self

    def decide(self, observation: ResponseObservation) -> Floats:
        hours, start = observation.periods.hours, observation.hour_of_day
        allowed = (start >= self.earliest_hour) & (start + hours <= self.latest_hour + 1e-9)
        return shift_load(
            self.flexible_share * observation.load_kw * allowed,
            hours,
            observation.tariff_per_kwh,
            self.discomfort_per_kwh,
            self.max_moved_share * float(observation.load_kw @ hours),
            observation.solver,
        ).shift_kw
