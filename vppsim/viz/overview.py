"""The one-page figure that each saved run holds."""

import matplotlib.dates as mdates
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from vppsim.arrays import Floats
from vppsim.results.metrics.common import net_income
from vppsim.results.report import provenance
from vppsim.results.run import Run
from vppsim.results.tables import GRID, MARKET, SUPPLIERS, SWAP_CUSTOMERS
from vppsim.viz.style import BLUE, GREEN, GREY, INK, KINDS, ORANGE, RED, local_time_axis, style

_MOST_NAMED_LOTS = 16


def plot_overview(run: Run) -> Figure:
    """Power by kind of asset, prices, the lowest voltage and each party's money."""
    with style():
        figure = Figure(figsize=(11.7, 8.3))
        axes = figure.subplot_mosaic(
            [["power", "money"], ["prices", "money"], ["grid", "money"]],
            width_ratios=[2.2, 1],
            height_ratios=[1.7, 1, 1],
        )
        figure.suptitle(f"{run.title}. {provenance(run)}", x=0.01, ha="left")
        edges = _edges(run)
        _power(axes["power"], run, edges)
        _prices(axes["prices"], run, edges)
        (_voltage if run.scenario["grid"]["network"] else _occupancy)(axes["grid"], run, edges)
        _money(axes["money"], run)
        for name in ("power", "prices", "grid"):
            local_time_axis(axes[name], run.scenario["timezone"])
            axes[name].set_xlim(edges[0], edges[-1])
        for name in ("power", "prices"):
            axes[name].set_xlabel("")
    return figure


def _edges(run: Run) -> Floats:
    starts = mdates.date2num(run.grid.time.dt.tz_localize(None).to_numpy())
    return np.append(starts, starts[-1] + run.step_hours / 24)


def _legend(axes: Axes, columns: int) -> None:
    axes.legend(loc="upper center", bbox_to_anchor=(0.5, -0.14), ncols=columns)


def _power(axes: Axes, run: Run, edges: Floats) -> None:
    by_kind = run.power.groupby(["kind", "time"]).p_kw.sum()
    drawn, fed = np.zeros((2, len(edges) - 1))
    for kind, (label, colour) in KINDS.items():
        if kind in by_kind.index:
            kw = by_kind[kind].to_numpy()
            base = np.where(kw >= 0, drawn, fed)
            axes.stairs(base + kw, edges, baseline=base, fill=True, color=colour, label=label)
            drawn, fed = drawn + np.maximum(kw, 0), fed + np.minimum(kw, 0)
    axes.stairs(run.grid.import_kw, edges, baseline=None, color=INK, linewidth=1.4, label="Import")
    axes.use_sticky_edges = False
    axes.set(title="Power by kind of asset", ylabel="kW drawn (+) or fed in (−)")
    _legend(axes, 4)


def _prices(axes: Axes, run: Run, edges: Floats) -> None:
    prices = run.prices
    band = "Imbalance: surplus to deficit"
    axes.stairs(
        prices.up_per_mwh,
        edges,
        baseline=prices.down_per_mwh,
        fill=True,
        color=GREY,
        alpha=0.5,
        label=band,
    )
    axes.stairs(
        prices.day_ahead_per_mwh, edges, baseline=None, color=BLUE, linewidth=1.4, label="Day-ahead"
    )
    axes.use_sticky_edges = False
    axes.set(title="Wholesale prices", ylabel=f"{run.scenario['currency']}/MWh")
    _legend(axes, 2)


def _voltage(axes: Axes, run: Run, edges: Floats) -> None:
    grid, middle = run.grid, (edges[:-1] + edges[1:]) / 2
    axes.stairs(grid.v_min_pu, edges, baseline=None, color=BLUE, linewidth=1.4)
    axes.axhline(run.scenario["grid"]["v_min_pu"], color=RED, linestyle="--", label="Limit")
    if (curtailed := (grid.rounds > 0).to_numpy()).any():
        axes.plot(
            middle[curtailed],
            grid.v_min_pu[curtailed],
            "o",
            color=ORANGE,
            markersize=3.5,
            label="Curtailment",
        )
    if (failed := ~grid.converged.to_numpy()).any():
        level = np.full(failed.sum(), 0.5)
        axes.plot(
            middle[failed],
            level,
            "x",
            color=RED,
            transform=axes.get_xaxis_transform(),
            label="Not converged",
        )
    axes.set(title="Lowest voltage", ylabel="pu")
    axes.legend(loc="best", ncols=3)


def _occupancy(axes: Axes, run: Run, edges: Floats) -> None:
    lots = (
        run.lots.groupby("time")[["plugged", "queued"]].sum().reindex(run.grid.time, fill_value=0)
    )
    axes.stairs(lots.plugged, edges, baseline=None, color=BLUE, linewidth=1.4, label="Plugged in")
    axes.stairs(lots.queued, edges, baseline=None, color=ORANGE, linewidth=1.4, label="Queueing")
    axes.set(title="EVs on site (there is no feeder, so no voltage)", ylabel="EVs")
    axes.legend(loc="best", ncols=2)


def _money(axes: Axes, run: Run) -> None:
    income, agents = net_income(run.ledger), run.agents
    labels = {vpp: f"VPP {vpp}" for vpp in run.scenario["vpps"]}
    lots = agents[agents.kind.isin(("charging_station", "swap_station"))]
    for name, kind in zip(lots.agent, lots.kind, strict=True):
        labels[name] = name if len(lots) <= _MOST_NAMED_LOTS else KINDS[kind][0]
    labels |= dict.fromkeys(run.sessions.ev, "EV owners")
    labels |= dict.fromkeys(agents.agent[agents.kind == "consumer"], "Consumers")
    labels |= {SWAP_CUSTOMERS: "Swap customers", GRID: "Grid operator"}
    labels |= {SUPPLIERS: "Fuel and upkeep", MARKET: "Wholesale market"}
    names = pd.Series(labels)
    totals = income.reindex(names.index).groupby(names, sort=False).sum(min_count=1).dropna()
    bars = axes.barh(range(len(totals)), totals, color=[GREEN if x >= 0 else RED for x in totals])
    axes.bar_label(bars, [f"{x:,.0f}" for x in totals], padding=3)
    axes.set_yticks(range(len(totals)), totals.index)
    axes.invert_yaxis()
    axes.margins(x=0.3, y=0.02)
    axes.grid(axis="y", visible=False)
    axes.set(title="Each party's money", xlabel=f"Received less paid ({run.scenario['currency']})")
