"""Means over seeds, with Student's t intervals. A missing value is NaN, and is not counted."""

import math
from typing import NamedTuple

import numpy as np

from vppsim.arrays import Floats, Ints


class Estimate(NamedTuple):
    """A mean with its 95 % confidence interval, which needs at least two values."""

    n: Ints
    mean: Floats
    sd: Floats
    low: Floats
    high: Floats

    def text(self, row: int) -> str:
        """One of the means, with its margin."""
        return with_margin(self.mean[row], self.high[row] - self.mean[row])


def estimate(samples: Floats) -> Estimate:
    """The estimate from each row of `samples`, which has one column a seed."""
    from scipy.special import stdtrit

    present = ~np.isnan(samples)
    n = present.sum(axis=1)
    # Measured from one of the values, equal values have exactly their mean and no spread.
    origin = np.take_along_axis(samples, present.argmax(axis=1, keepdims=True), axis=1)
    offset = np.nansum(samples - origin, axis=1, keepdims=True) / np.maximum(n, 1)[:, np.newaxis]
    freedom = np.where(n > 1, n - 1, np.nan)
    sd = np.sqrt(np.nansum((samples - origin - offset) ** 2, axis=1) / freedom)
    mean, half = (origin + offset)[:, 0], stdtrit(freedom, 0.975) * sd / np.sqrt(freedom + 1)
    return Estimate(n, mean, sd, mean - half, mean + half)


def difference(runs: Floats, baseline: Floats) -> Floats:
    """Paired differences. Rounding noise is zero, or it could pass for a certain effect."""
    return np.where(np.isclose(runs, baseline, rtol=1e-12, atol=1e-12), 0.0, runs - baseline)


def with_margin(mean: float, margin: float) -> str:
    """A mean and its interval's half width, to the digits that the interval supports."""
    if math.isnan(mean):
        return "no result"
    if not margin > 1e-9 * max(abs(mean), 1):
        text = f"{mean:,.0f}" if abs(mean) >= 1000 else f"{round(mean, 9) + 0:.4g}"
        return text if math.isnan(margin) else f"{text} ± 0"
    digits = max(1 - math.floor(math.log10(margin)), 0)
    return f"{mean:z,.{digits}f} ± {margin:,.{digits}f}"
