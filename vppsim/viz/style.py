"""One look for every figure. The colours are Okabe and Ito's, which suit colour-blind readers."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any
from zoneinfo import ZoneInfo

import matplotlib as mpl
import matplotlib.dates as mdates
from matplotlib.axes import Axes

BLUE, ORANGE, GREEN, RED = "#0072B2", "#E69F00", "#009E73", "#D55E00"
PURPLE, SKY, YELLOW, GREY, INK = "#CC79A7", "#56B4E9", "#F0E442", "#B8BCC2", "#222222"
SERIES = (BLUE, ORANGE, GREEN, PURPLE, RED, SKY, INK, YELLOW)

# Each kind of asset, with its label and colour, in stacking order.
KINDS = {
    "consumer": ("Consumers", GREY),
    "charging_station": ("Charging stations", BLUE),
    "swap_station": ("Swap stations", PURPLE),
    "wind": ("Wind", SKY),
    "pv": ("PV", ORANGE),
    "thermal": ("Thermal", RED),
    "storage": ("Storage", GREEN),
}

_RC: Any = {
    "figure.dpi": 110,
    "figure.constrained_layout.use": True,
    "font.size": 9,
    "axes.titlesize": 10,
    "axes.titleweight": "bold",
    "axes.titlelocation": "left",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.prop_cycle": f"cycler(color={list(SERIES)})",
    "grid.color": "#E6E6E6",
    "legend.frameon": False,
    "legend.fontsize": 8,
    "lines.linewidth": 1.4,
    "text.parse_math": False,  # a scenario's names and its currency may hold dollar signs
}


@contextmanager
def style() -> Iterator[None]:
    """Figures made inside this block get the vppsim look."""
    with mpl.rc_context(_RC):
        yield


def local_time_axis(axes: Axes, timezone: str) -> None:
    """Label the x axis with local times."""
    zone = ZoneInfo(timezone)
    locator = mdates.AutoDateLocator(tz=zone, minticks=4, maxticks=9)
    axes.xaxis.set_major_locator(locator)
    axes.xaxis.set_major_formatter(mdates.ConciseDateFormatter(locator, zone, show_offset=False))
    axes.set_xlabel(f"Local time ({timezone})")
    axes.margins(x=0)
