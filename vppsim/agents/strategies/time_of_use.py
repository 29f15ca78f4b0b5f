"""A retail tariff that depends only on the time of day."""

import datetime as dt
from typing import Annotated

import numpy as np
from pydantic import Field

from vppsim.agents.strategies.pricing import PricingObservation, PricingStrategy, RetailPrices


class TimeOfUse(PricingStrategy):
    """One tariff by local time of day, for consumers and, with a surcharge, at lots."""

    name = "time_of_use"

    from_hour: dict[Annotated[int, Field(ge=0, le=23)], float] = Field(
        default={7: 0.15, 18: 0.20, 22: 0.10}, min_length=1
    )
    """The price per kWh from each of these hours on. The last holds through midnight."""
    lot_surcharge_per_kwh: float = 0.0
    """Added at charging and swap stations."""

    def decide(self, observation: PricingObservation) -> RetailPrices:
        midnight, periods = observation.time.astimezone(dt.UTC), observation.periods
        hours = [
            (midnight + dt.timedelta(hours=elapsed)).astimezone(observation.time.tzinfo).hour
            for elapsed in (periods.edges[:-1] * periods.step_hours).round(6).tolist()
        ]
        starts, prices = np.transpose(sorted(self.from_hour.items()))
        tariff = prices[np.searchsorted(starts, hours, side="right") - 1]
        lots = (*observation.stations, *observation.swap_stations)
        return RetailPrices(dict.fromkeys(lots, tariff + self.lot_surcharge_per_kwh), tariff)
