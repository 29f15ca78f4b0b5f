"""Designs that carry the uncertainty of some inputs through to each metric's mean and spread."""

import logging
import math
from abc import abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from vppsim.arrays import Floats
from vppsim.errors import InputError, suggest
from vppsim.sweep.designs import Case, Design, IsWhole, plain, require_room, whole_number

if TYPE_CHECKING:
    import pandas as pd

_NORMAL = {"skewness": 0.0, "kurtosis": 3.0}
_FORM = "key.path: {mean: 8, sd: 1}"


@dataclass
class Uncertain(Design):
    """Independent inputs, each a mapping with its `mean` and `sd`."""

    inputs: Mapping[str, Mapping[str, float]]

    def __post_init__(self) -> None:
        if not isinstance(self.inputs, Mapping) or not self.inputs:
            raise InputError(f"{self.kind}.inputs names no input. Write {_FORM}.")
        self.inputs = {str(key): _moments(key, given) for key, given in self.inputs.items()}

    @abstractmethod
    def cases(self) -> list[Case]:
        """The points at which the model is evaluated."""

    @abstractmethod
    def mean_and_variance(self, outcome: Floats) -> tuple[float, float]:
        """Of a metric, from its value in each case."""

    def build(self, is_whole: IsWhole) -> list[Case]:
        for key, given in self.inputs.items():
            if float(given["mean"]).is_integer() and is_whole(key, given["mean"]):
                raise InputError(
                    f"{key} takes only whole numbers, and {self.kind} needs those between. "
                    "Vary it in a grid."
                )
        return self.cases()

    def estimate(self, model: Callable[[dict[str, float]], Mapping[str, float]]) -> "pd.DataFrame":
        """`moments` of any function from the inputs' values to named figures, in this process."""
        results = [model(dict(case.values)) for case in self.cases()]
        names = dict.fromkeys(name for result in results for name in result)
        table = self.moments({n: np.array([r.get(n, np.nan) for r in results]) for n in names})
        warn_of_gaps(table)
        return table

    def moments(self, outcomes: Mapping[str, Floats]) -> "pd.DataFrame":
        """A row a metric. `sd` is empty if the variance is negative, and all is if a case is."""
        import pandas as pd

        rows = []
        for metric, outcome in outcomes.items():
            mean, variance = self.mean_and_variance(outcome)
            # Differences in the last digits are no spread, and no negative one either.
            if np.ptp(outcome) <= 1e-9 * max(np.abs(outcome).max(), 1):
                mean, variance = outcome[0], 0.0
            sd = math.sqrt(variance) if variance >= 0 else math.nan
            rows.append((metric, mean, sd, variance))
        return pd.DataFrame(rows, columns=["metric", "mean", "sd", "variance"])


@dataclass
class PointEstimate(Uncertain):
    """Hong's 2m + 1 method: the means, and two more points for each of the m inputs.

    An input may also state its `skewness` and `kurtosis`, which are 0 and 3 for a normal one.
    """

    kind = "point_estimate"

    def cases(self) -> list[Case]:
        """Each case's `point` holds its weight. That of the first, at the means, may be below 0."""
        means, others = {key: given["mean"] for key, given in self.inputs.items()}, []
        for key, given in self.inputs.items():
            half_skew = given["skewness"] / 2
            root = math.sqrt(given["kurtosis"] - 3 * half_skew**2)
            for side, name in ((-1, "low"), (1, "high")):
                score = half_skew + side * root
                values = means | {key: given["mean"] + score * given["sd"]}
                others.append(Case(values, f"{key} {name}", [side / (score * 2 * root)]))
        return [Case(means, "means", [1 - sum(case.point[0] for case in others)]), *others]

    def mean_and_variance(self, outcome: Floats) -> tuple[float, float]:
        weights = np.array([case.point[0] for case in self.cases()])
        change = outcome - outcome[0]
        return outcome[0] + weights @ change, weights @ change**2 - (weights @ change) ** 2


@dataclass
class MonteCarlo(Uncertain):
    """`samples` independent draws of normal inputs. `seed` draws the points, not the runs."""

    kind = "monte_carlo"
    samples: int
    seed: int = 0

    def __post_init__(self) -> None:
        super().__post_init__()
        self.samples = whole_number(self.samples, "monte_carlo.samples", 2)
        self.seed = whole_number(self.seed, "monte_carlo.seed", 0)
        require_room(self.samples)
        for key, given in self.inputs.items():
            if any(given[name] != value for name, value in _NORMAL.items()):
                raise InputError(f"{key}: monte_carlo draws normal inputs. Give only mean and sd.")

    def cases(self) -> list[Case]:
        """More samples only add cases."""
        scores = np.random.default_rng(self.seed).standard_normal((self.samples, len(self.inputs)))
        mean, sd = np.array([(given["mean"], given["sd"]) for given in self.inputs.values()]).T
        return [Case(dict(zip(self.inputs, x, strict=True))) for x in (mean + sd * scores).tolist()]

    def mean_and_variance(self, outcome: Floats) -> tuple[float, float]:
        return outcome.mean(), outcome.var(ddof=1)


def in_short(moments: "pd.DataFrame", metric: str) -> str:
    """One metric's row in words."""
    mean, sd, variance = moments.set_index("metric").loc[metric]
    if math.isnan(mean):
        return "no result: some runs lack it"
    spread = f"negative variance estimate {variance:.3g}" if variance < 0 else f"sd {sd:,.4g}"
    return f"mean {mean:,.6g}, {spread}"


def warn_of_gaps(moments: "pd.DataFrame") -> None:
    """Name the metrics that have no mean, or no standard deviation."""
    for chosen, cause in (
        (moments["mean"].isna(), "have no mean, as some cases lack them"),
        (
            moments.variance < 0,
            "have a negative variance estimate, and so no standard deviation. They bend too "
            "sharply for 2m + 1 points: use monte_carlo, or fewer inputs",
        ),
    ):
        if names := moments.metric[chosen].tolist():
            listed = ", ".join(names[:5]) + ", ..." * (len(names) > 5)
            logging.getLogger("vppsim").warning(f"{len(names)} metrics ({listed}) {cause}.")


def _moments(key: str, given: Any) -> dict[str, float]:
    if not isinstance(given, Mapping) or not {"mean", "sd"} <= given.keys():
        raise InputError(f"{key} = {given} lacks a mean or an sd. Write {_FORM}.")
    moments = _NORMAL | {name: plain(value, f"{key}.{name}") for name, value in given.items()}
    for name, value in moments.items():
        if name not in (known := ["mean", "sd", *_NORMAL]):
            raise InputError(f"{key}: unknown key {name}. {suggest(str(name), known)}")
        if type(value) not in (int, float):
            raise InputError(f"{key}: {name} = {value} is no number. Write {_FORM}.")
    if moments["sd"] <= 0:
        raise InputError(
            f"{key}: sd must be above 0. Set an input that is certain in the scenario."
        )
    if moments["kurtosis"] < 1 + moments["skewness"] ** 2:
        raise InputError(
            f"{key}: no distribution has a kurtosis below 1 + skewness². Give the plain kurtosis, "
            "which is 3 for a normal one."
        )
    return moments
