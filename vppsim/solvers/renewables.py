"""What a VPP knows of its wind and PV: as intervals, or as scenarios."""

from dataclasses import dataclass
from statistics import NormalDist

import numpy as np

from vppsim.arrays import Floats


@dataclass(frozen=True)
class Renewables:
    """A row for each plant and a column for each slot."""

    forecast_kw: Floats
    error_kw: Floats
    """The standard deviation of the forecast's error."""
    capacity_kw: Floats
    """One column."""

    def interval_kw(self, sigma: float) -> Floats:
        """The total's low and high end (rows): each forecast times 1 ∓ σ, up to its capacity."""
        return self._total_kw(np.array([-sigma, sigma]), self.forecast_kw)

    def scenarios_kw(self, count: int) -> Floats:
        """Equally likely totals (rows), if errors are normal and all plants err together."""
        scores = [NormalDist().inv_cdf((k + 0.5) / count) for k in range(count)]
        return self._total_kw(np.array(scores), self.error_kw)

    def _total_kw(self, factors: Floats, unit_kw: Floats) -> Floats:
        by_plant_kw = self.forecast_kw + factors[:, None, None] * unit_kw
        return by_plant_kw.clip(0, self.capacity_kw).sum(axis=1)
