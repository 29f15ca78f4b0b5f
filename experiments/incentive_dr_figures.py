"""The figures of incentive_dr.py. Each shows the day with every uncertain input at its mean."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from study import Study

import vppsim
from vppsim.plots import KINDS, SERIES

BLUE, ORANGE, GREEN, PURPLE, RED, SKY, INK = SERIES[:7]
CASES = {
    "uncontrolled": ("Uncontrolled", RED),
    "uncontrolled_pv": ("Uncontrolled, same PV", ORANGE),
    "proposed": ("Proposed", BLUE),
}
Runs = dict[str, vppsim.Run]


def draw(study: Study, runs: Runs) -> None:
    """Save them all."""
    for name, plot in (
        ("station_demand", station_demand),
        ("state_of_charge", state_of_charge),
        ("load_shifts", load_shifts),
        ("hub_balance", hub_balance),
        ("voltages", voltages),
    ):
        figure = plot(runs)
        inputs = ", ".join(runs["proposed"].manifest["synthetic"])
        figure.supxlabel(f"Synthetic inputs: {inputs}.", x=0.01, ha="left", fontsize=8)
        study.save(figure, name)


def station_demand(runs: Runs) -> Figure:
    run, figure = runs["proposed"], Figure((8, 5.5))
    demand, prices = figure.subplots(2, sharex=True)
    for case in ("uncontrolled", "proposed"):
        _steps(demand, run, _by_kind(runs[case]).charging_station, *CASES[case])
    demand.axhline(0, color=INK, linewidth=0.7)
    demand.set(title="Demand of all charging stations", ylabel="kW; negative is V2G")
    price = run.prices.day_ahead_per_mwh
    _steps(prices, run, price, "Day-ahead price α", INK)
    incentive = run.hubs.groupby("time").incentive_per_kwh.first()
    _steps(prices, run, 1000 * incentive, "Incentive price γ", BLUE)
    terms = run.scenario["vpps"]["vpp"]["pricing"]
    low, high = (price - (1 - terms[f"{end}_share"]) * price.abs() for end in ("lowest", "highest"))
    prices.stairs(
        high, _edges(run), baseline=low, fill=True, color=SKY, alpha=0.3, label="γ's band"
    )
    prices.use_sticky_edges = False
    prices.set(title="Prices", ylabel=f"{run.scenario['currency']}/MWh")
    return _finish(figure, prices)


def state_of_charge(runs: Runs) -> Figure:
    run, figure = runs["proposed"], Figure((11, 6))
    owners, station = run.scenario["ev_owners"], next(iter(run.scenario["stations"]))
    stays = run.sessions[run.sessions.station == station].reset_index()
    energy = run.charging.pivot_table("energy_kwh", "session", "time", "sum")
    energy = energy.reindex(index=stays.session, columns=run.grid.time).fillna(0).to_numpy()
    gains = np.pad(
        np.where(energy < 0, energy / owners["efficiency"] ** 2, energy), ((0, 0), (1, 0))
    )
    missing_kwh = stays.needed_kwh.to_numpy()[:, None] - gains.cumsum(axis=1)
    per_kwh = owners["efficiency"] / stays.battery_kwh.to_numpy()[:, None]
    soc = 100 * (owners["target_soc"] - missing_kwh * per_kwh)
    ends, paths = figure.subplots(2)
    number = np.arange(len(stays)) + 1
    ends.vlines(number, soc.min(axis=1), soc.max(axis=1), SKY, label="Range during the stay")
    ends.plot(number, soc[:, 0], "o", color=INK, markersize=3, label="On arrival")
    ends.plot(number, soc[:, -1], "^", color=BLUE, markersize=4, label="On leaving")
    ends.set(title=f"Each EV at {station}", xlabel="EV, in order of arrival")
    start, hour = run.grid.time.min(), pd.Timedelta(hours=1)
    for row, (came, left) in enumerate(zip(stays.arrival, stays.departure, strict=True)):
        hours = _edges(run).clip((came - start) / hour, (left - start) / hour)
        gives = (energy[row] < 0).any()
        paths.plot(hours, soc[row], color=ORANGE if gives else BLUE, linewidth=0.7, alpha=0.7)
    paths.plot([], [], color=BLUE, label="Only charges")
    paths.plot([], [], color=ORANGE, label="Also discharges")
    paths.set_title("The same EVs through the day")
    for axes in (ends, paths):
        axes.set_ylabel("State of charge (%)")
    return _finish(figure, paths)


def load_shifts(runs: Runs) -> Figure:
    run, figure = runs["proposed"], Figure((8, 5.5))
    loads, shifts = figure.subplots(2, sharex=True)
    for case in ("uncontrolled", "proposed"):
        _steps(loads, run, _by_kind(runs[case]).consumer, *CASES[case])
    loads.set(title="Load of all consumers", ylabel="kW")
    rows = run.power[run.power.kind == "consumer"].merge(run.baselines, on=["time", "agent"])
    change = rows.p_kw_x - rows.p_kw_y
    for label, colour, part in (
        ("Made up", GREEN, change.clip(lower=0)),
        ("Cut", RED, change.clip(upper=0)),
    ):
        total = part.groupby(rows.time).sum()
        shifts.stairs(total, _edges(run), fill=True, color=colour, label=label)
    shifts.set(title="Load shifts", ylabel="kW")
    return _finish(figure, shifts)


def hub_balance(runs: Runs) -> Figure:
    run, figure = runs["proposed"], Figure((9, 4.5))
    axes, drawn = figure.subplots(), _by_kind(run).drop(columns="consumer")
    parts = [(*KINDS[kind], -drawn[kind].to_numpy()) for kind in drawn]
    parts.append(("The rest of the feeder", KINDS["consumer"][1], drawn.sum(axis=1).to_numpy()))
    axes.use_sticky_edges = False
    above, below = np.zeros((2, len(drawn)))
    for label, colour, kw in parts:
        bottom, width = np.where(kw > 0, above, below), 0.9 * run.step_hours
        axes.bar(
            _edges(run)[:-1] + run.step_hours / 2, kw, width, bottom, color=colour, label=label
        )
        above, below = above + kw.clip(min=0), below + kw.clip(max=0)
    axes.axhline(0, color=INK, linewidth=0.7)
    axes.set(title="The hubs' energy balance", ylabel="kW: sources above, uses below")
    return _finish(figure, axes)


def voltages(runs: Runs) -> Figure:
    figure = Figure((9, 8))
    by_bus, by_hour, gain = figure.subplots(3)
    tables = {case: runs[case].buses.pivot_table("vm_pu", "bus", "time") for case in CASES}
    run = runs["proposed"]
    for case, (label, colour) in CASES.items():
        by_bus.plot(tables[case].min(axis=1), color=colour, label=label, marker=".")
        by_bus.plot(tables[case].max(axis=1), color=colour, linestyle=":")
        _steps(by_hour, run, tables[case].min(), label, colour)
    for axes in (by_bus, by_hour):
        limits = [run.scenario["grid"][key] for key in ("v_min_pu", "v_max_pu")]
        axes.axhline(limits[0], color=INK, linestyle="--", linewidth=0.8, label="Limit")
    by_bus.axhline(limits[1], color=INK, linestyle="--", linewidth=0.8)
    by_bus.set(title="Each bus's lowest and (dotted) highest voltage", xlabel="Bus", ylabel="pu")
    by_hour.set(title="The feeder's lowest voltage", ylabel="pu")
    change = tables["proposed"] - tables["uncontrolled"]
    most, buses = change.abs().max().max(), np.append(change.index, change.index[-1] + 1) - 0.5
    mesh = gain.pcolormesh(_edges(run), buses, change, cmap="RdBu", vmin=-most, vmax=most)
    figure.colorbar(mesh, gain.inset_axes((1.02, 0, 0.025, 1)), label="pu")
    gain.set(title="Voltage, proposed less uncontrolled", ylabel="Bus")
    return _finish(figure, by_hour, gain)


def _by_kind(run: vppsim.Run) -> pd.DataFrame:
    return run.power.pivot_table("p_kw", "time", "kind", "sum")


def _edges(run: vppsim.Run) -> np.ndarray:
    return np.arange(len(run.grid) + 1) * run.step_hours


def _steps(axes: Axes, run: vppsim.Run, values: pd.Series, label: str, colour: str) -> None:
    axes.stairs(values, _edges(run), baseline=None, label=label, color=colour, linewidth=1.6)


def _finish(figure: Figure, *by_time: Axes) -> Figure:
    for axes in by_time:
        axes.set_xlabel("Hours after midnight")
        axes.margins(x=0)
        axes.locator_params(axis="x", steps=[1, 2, 3, 6])
    for axes in figure.axes:
        if axes.get_legend_handles_labels()[0]:
            axes.legend(loc="upper left", bbox_to_anchor=(1, 1))
    return figure
