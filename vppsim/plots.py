"""Figures of runs, and the style that they share."""

from vppsim.viz.overview import plot_overview
from vppsim.viz.style import KINDS, SERIES, local_time_axis, style

__all__ = ["KINDS", "SERIES", "local_time_axis", "plot_overview", "style"]
