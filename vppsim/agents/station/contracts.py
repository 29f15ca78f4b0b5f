"""The book of owners' answers to incentive offers, and of what each has earned by the meter."""

import numpy as np

from vppsim.agents.strategies.incentive import BUY_OUT, PAY_AS_USE
from vppsim.agents.world import World
from vppsim.arrays import Bools, Floats, Ints
from vppsim.environment.trips import Trips


class Contracts:
    """One element a trip, like the book of sessions. A station writes only its own EVs' rows."""

    def __init__(self, model: World, trips: Trips) -> None:
        self._model, self._trips, count = model, trips, len(trips)
        self.asked = np.zeros(count, dtype=bool)
        self.programme = np.full(count, "", dtype=object)
        # Fixed on plugging in.
        self.price_per_kwh, self.bid_per_kwh = np.zeros((2, count))
        # For a kWh below the unscheduled profile, and for one discharged; infinite unless agreed.
        self.fee_per_kwh, self.discharge_fee_per_kwh = np.full((2, count), np.inf)
        self.wanted_kwh, self.rated_kw, self.potential_kwh = np.zeros((3, count))
        # Summed over the run's intervals.
        self.below_kwh, self.below_value, self.surcharge, self.bill_saved = np.zeros((4, count))

    def settle(
        self,
        rows: Ints,
        began_in_run: Bools,
        stay_hours: Floats,
        missing_kwh: Floats,
        discharged_kwh: Floats,
    ) -> Floats:
        """Record these stays, and return what each has earned.

        `missing_kwh` is what an EV left without. Energy that was never made up has not been moved,
        so it is not paid for.
        """
        impossible_kwh = np.maximum(self.wanted_kwh[rows] - self.rated_kw[rows] * stay_hours, 0)
        short_kwh = np.maximum(missing_kwh - impossible_kwh, 0)
        programme, below_kwh = self.programme[rows], self.below_kwh[rows]
        effective_kwh = np.maximum(below_kwh - short_kwh, 0) * (programme != "")
        moved_share = np.divide(effective_kwh, below_kwh, np.zeros(len(rows)), where=below_kwh > 0)
        bought_kwh = self.potential_kwh[rows] * ((programme == BUY_OUT) & began_in_run)
        earned = self.price_per_kwh[rows] * (bought_kwh + discharged_kwh)
        earned += moved_share * self.below_value[rows]
        asked, people = self.asked[rows], self._trips.population
        own = rows[asked]
        owner = self._trips.owner[own]
        self._model.recorder.add(
            "incentives",
            session=own,
            prefers=np.where(people.prefers_buy_out[owner], BUY_OUT, PAY_AS_USE),
            lowest_per_kwh=people.lowest_per_kwh[owner],
            programme=programme[asked],
            price_per_kwh=self.price_per_kwh[own],
            bid_per_kwh=self.bid_per_kwh[own],
            wanted_kwh=self.wanted_kwh[own],
            rated_kw=self.rated_kw[own],
            potential_kwh=self.potential_kwh[own],
            effective_kwh=effective_kwh[asked],
            surcharge=self.surcharge[own],
            bill_saved=self.bill_saved[own],
        )
        return earned
