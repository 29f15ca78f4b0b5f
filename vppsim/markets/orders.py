"""What VPPs submit to the day-ahead market, and what they get back."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from vppsim.arrays import Floats


@dataclass(frozen=True)
class BidCurves:
    """One stepwise curve for each period (a row), with its steps in the columns.

    `quantity_kw` is the net sale, negative for a purchase. A step holds from its price up to the
    next step's; the first also holds at every lower price. Neither array may fall along a row.
    `expected` carries the optimiser's own forecasts of its result, for the run's record,
    and `workings` any figures behind each period's curve. The market sees neither.
    """

    price_per_kwh: Floats
    quantity_kw: Floats
    expected: Mapping[str, float] = field(default_factory=dict)
    workings: Mapping[str, Floats] = field(default_factory=dict)

    def quantity_at(self, price_per_kwh: Floats) -> Floats:
        """The net sale in each period at the given prices."""
        step = (self.price_per_kwh[:, 1:] <= price_per_kwh[:, None]).sum(axis=1)
        return self.quantity_kw[np.arange(len(step)), step]


@dataclass(frozen=True)
class Clearing:
    """The price of each period, and each VPP's net sale in it."""

    price_per_kwh: Floats
    position_kw: Mapping[str, Floats]
