"""The strokes that several experiments' figures are made of."""

from collections.abc import Iterable

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import to_rgb
from matplotlib.image import AxesImage
from numpy.typing import ArrayLike

import vppsim
from vppsim.plots import KINDS, SERIES, local_time_axis

BLUE, ORANGE, GREEN, PURPLE, RED, SKY, INK = SERIES[:7]
GREY = KINDS["consumer"][1]

Runs = dict[str, vppsim.Run]


def edges(run: vppsim.Run, count: int) -> pd.DatetimeIndex:
    """The run, cut into `count` equal parts: its intervals, or its hours."""
    end = run.prices.time.max() + pd.Timedelta(minutes=run.scenario["step_minutes"])
    return pd.date_range(run.prices.time.min(), end, periods=count + 1)


def steps(
    axes: Axes, run: vppsim.Run, values: pd.Series, label: str, colour: str, dashes: str = "-"
) -> None:
    """A line that holds each value across its part of the run."""
    times = edges(run, len(values))
    line = axes.stairs(values, times, baseline=None, label=label, color=colour, ls=dashes, lw=1.5)
    line.set_zorder(2)  # it is a patch, which a later band would cover


def band(
    axes: Axes, run: vppsim.Run, low: ArrayLike, high: pd.Series, label: str | None, colour: str
) -> None:
    """The area between two such lines, pale enough for lines to show on it."""
    pale = 0.35 + 0.65 * np.array(to_rgb(colour))
    axes.stairs(high, edges(run, len(high)), baseline=low, fill=True, label=label, color=pale)


def stack(axes: Axes, run: vppsim.Run, parts: Iterable[tuple[str, str, pd.Series]]) -> None:
    """Bands of (label, colour, values): what is positive piles up, and what is negative down."""
    above = below = np.zeros(len(run.prices))
    for label, colour, values in parts:
        band(axes, run, above, above := above + np.maximum(values.to_numpy(), 0), label, colour)
        band(axes, run, below, below := below + np.minimum(values.to_numpy(), 0), None, colour)


def time_axis(axes: Axes, run: vppsim.Run) -> None:
    """Local time along the x axis, and room around the bands on the other."""
    axes.use_sticky_edges = False
    axes.autoscale_view(scalex=False)
    local_time_axis(axes, run.scenario["timezone"])


def legends_beside(*panels: Axes) -> None:
    """A legend to the right of each panel that has labels."""
    for axes in panels:
        if axes.get_legend_handles_labels()[0]:
            axes.legend(loc="upper left", bbox_to_anchor=(1, 1))


def matrix(axes: Axes, table: pd.DataFrame, shade: ArrayLike, spec: str) -> AxesImage:
    """A cell for each entry that is not empty, with its value in the format `spec`."""
    image = axes.imshow(shade, cmap="Blues", aspect="auto")
    for (row, column), value in np.ndenumerate(table):
        if not np.isnan(value):
            colour = "white" if image.norm(np.asarray(shade)[row, column]) > 0.6 else "black"
            axes.text(column, row, format(value, spec), ha="center", va="center", color=colour)
    axes.set_xticks(range(table.shape[1]), table.columns)
    axes.set_yticks(range(table.shape[0]), table.index)
    axes.grid(visible=False)
    return image


def kw_by_kind(power: pd.DataFrame) -> pd.DataFrame:
    """Rows of the table `power`, summed by interval (rows) and kind of asset."""
    return power.pivot_table("p_kw", "time", "kind", "sum")
