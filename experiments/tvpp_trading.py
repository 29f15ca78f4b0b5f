"""Technical VPPs that trade on the 118-bus feeder, beside Tables 2 to 4 of Gough et al. (2023)."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from study import Study, main, say

import vppsim
from vppsim.plots import KINDS, SERIES, local_time_axis

NO_TRADE = {"market.local_market": "none"}
NO_PLANT = {f"vpps.*.{kind}": {} for kind in ("wind", "pv", "storage")}
CASES = {
    "case1": NO_TRADE | NO_PLANT | {"stations": {}, "ev_owners.count": 0},
    "case2": NO_TRADE
    | {
        "vpps.*.wind.*.capacity_kw": 1000,
        "vpps.*.pv.*.capacity_kw": 1000,
        "vpps.*.storage.*.capacity_kwh": 2000,
        "vpps.*.storage.*.max_kw": 500,
        "ev_owners.count": 80,
    },
    "case3a": {},
    "case3a_no_trading": NO_TRADE,
    "case3b": NO_PLANT,
    "case3a_auction": {
        "market.local_market": "double_auction",
        "vpps.*.trading": "adaptive_margin",
    },
    "case3a_blind": {"vpps.*.bidding.network_aware": False, "vpps.*.dispatch.network_aware": False},
    "case3a_reconfigured": {"grid.reconfiguration": "least_loss"},
}
QUICK = {
    "vpps.*.bidding.scenarios": 1,
    "vpps.*.dispatch.horizon_hours": 1,
    "stations.*.chargers": 3,
    "ev_owners.count": 32,
}
LABELS = {"case1": "Case 1", "case2": "Case 2", "case3a": "Case 3A"}

# The published figures of cases 2 and 3A. Case 3A's changes of money follow from Table 2.
PUBLISHED = {
    "revenue_change_pct": (0.57, 1.88),
    "cost_change_pct": (-37.43, -40.17),
    "profit_change_pct": (72.52, 81.46),
    "loss_change_pct": (-69.6, -73.7),
    "congestion_change_pct": (-79.35, -81.17),
    "voltage_deviation_pct.residential": (1.73, 1.59),
    "voltage_deviation_pct.service": (1.14, 1.02),
    "voltage_deviation_pct.commercial": (0.97, 0.89),
    "voltage_deviation_change_pct.residential": (-15.0, -21.94),
    "voltage_deviation_change_pct.service": (-43.69, -49.65),
    "voltage_deviation_change_pct.commercial": (-52.34, -56.31),
}
PAPER = {
    (case, metric): figures[k]
    for k, case in enumerate(("case2", "case3a"))
    for metric, figures in PUBLISHED.items()
} | {("case1", "voltage_deviation_pct"): 2.04}
CHANGES = {
    "revenue": "revenue",
    "cost": "cost",
    "profit": "profit",
    "loss_mwh": "loss",
    "congestion_mvah": "congestion",
    "voltage_deviation_pct": "voltage_deviation",
}
AS_THEY_ARE = (
    "trade_saving",
    "v_min_pu",
    "v_max_pu",
    "max_loading_pct",
    "voltage_violation_intervals",
    "overload_intervals",
    "substation_power_factor",
    "spilled_kwh",
    "sessions_short",
    *(
        f"{stage}_{figure}"
        for stage in ("day_ahead", "real_time")
        for figure in ("planned_loss_kwh", "voltage_error_pu", "planned_violation_intervals")
    ),
)


def measure(run: vppsim.Run) -> dict[str, float]:
    """A VPP's accounts include those of its lots, as in the paper."""
    summary, ledger, agents = run.summary, run.ledger, run.agents
    sales = ledger[ledger.item.isin(("retail", "charging"))]
    lots, figures = agents[agents.kind == "charging_station"], {}
    for vpp in [None, *run.scenario["vpps"]]:
        members, tag = ([vpp], f".{vpp}") if vpp else (list(run.scenario["vpps"]), "")
        parties = [*members, *lots.agent[lots.vpp.isin(members)]]
        revenue = sales.amount @ (1 * sales.payee.isin(parties) - sales.payer.isin(parties))
        profit = sum(summary[f"profit.{party}"] for party in parties)
        trades = run.trades[run.trades.seller.isin(members) | run.trades.buyer.isin(members)]
        own = {
            "revenue": revenue,
            "cost": revenue - profit,
            "profit": profit,
            "traded_mwh": trades.energy_kwh.sum() / 1000,
        }
        for name, key, unit in (
            ("contracted_import_mwh", "contracted_import_kwh", 1000),
            ("physical_import_mwh", "import_kwh", 1000),
            ("loss_mwh", "loss_kwh", 1000),
            ("congestion_mvah", "congestion_kvah", 1000),
            ("voltage_deviation_pct", "voltage_deviation_pct", 1),
        ):
            own[name] = summary.get(key + tag, np.nan) / unit
        figures |= {name + tag: value for name, value in own.items()}
    losses = ledger[ledger.item == "losses"]
    figures["loss_cost"] = losses.amount @ np.sign(losses.energy_kwh)
    return figures | {name: summary.get(name, np.nan) for name in AS_THEY_ARE}


def changes(figures: dict[str, float], base: dict[str, float]) -> dict[str, float]:
    """Against case 1, where that has anything to change."""
    found = {}
    for metric, value in figures.items():
        name, dot, vpp = metric.partition(".")
        if name in CHANGES and abs(base[metric]) > 1e-9:
            change = 100 * (value - base[metric]) / abs(base[metric])
            found[f"{CHANGES[name]}_change_pct{dot}{vpp}"] = change
    return found


def energy_mix(runs: dict[str, vppsim.Run]) -> Figure:
    figure, vpps = Figure(figsize=(13.5, 6.5)), list(runs["case3a"].scenario["vpps"])
    panels = figure.subplots(2, len(vpps), sharex=True, sharey=True, squeeze=False)
    for row, case in zip(panels, ("case2", "case3a"), strict=True):
        run = runs[case]
        power, trades = run.power.merge(run.agents[["agent", "vpp"]]), run.trades
        for axes, vpp in zip(row, vpps, strict=True):
            mw = power[power.vpp == vpp].pivot_table("p_kw", "time", "kind", "sum") / 1000
            sign = 1 * (trades.buyer == vpp) - (trades.seller == vpp)
            bought = (sign * trades.energy_kwh).groupby(trades.time).sum() / run.step_hours / 1000
            bought = bought.reindex(mw.index, fill_value=0)
            sources = {KINDS[k]: -mw[k] for k in KINDS if k in mw and k != "consumer"}
            sources["Other VPPs", SERIES[3]] = bought
            sources["Outside grid", KINDS["consumer"][1]] = mw.sum(axis=1) - bought
            top, bottom, step = 0 * bought, 0 * bought, pd.Timedelta(hours=run.step_hours)
            for (label, colour), supply in sources.items():
                base = top.where(supply > 0, bottom)
                axes.bar(mw.index, supply, step, base, align="edge", color=colour, label=label)
                top, bottom = top + supply.clip(lower=0), bottom + supply.clip(upper=0)
            edges = [*mw.index, mw.index[-1] + step]
            axes.stairs(mw.consumer, edges, baseline=None, color=SERIES[6], label="Consumers' load")
            axes.set_title(f"{LABELS[case]}: {vpp}")
            local_time_axis(axes, run.scenario["timezone"])
            axes.use_sticky_edges = False
            axes.label_outer()
        row[0].set_ylabel("Supply in MW; below 0: charged or sold")
    figure.legend(*panels[1, 0].get_legend_handles_labels(), loc="outside upper center", ncols=8)
    return figure


def who_sold_to_whom(runs: dict[str, vppsim.Run]) -> Figure:
    figure = Figure(figsize=(11, 4))
    titles = {
        "case3a_no_trading": "Case 3A, no trading",
        "case3a": "Case 3A",
    }
    for axes, (case, title) in zip(figure.subplots(1, 2), titles.items(), strict=True):
        ledger, parties = runs[case].ledger, [*runs[case].scenario["vpps"], "market"]
        rows = ledger[ledger.payer.isin(parties) & ledger.payee.isin(parties)]
        got = rows.energy_kwh > 0
        ends = [rows.payee.where(got, rows.payer), rows.payer.where(got, rows.payee)]
        mwh = (rows.energy_kwh.abs() / 1000).groupby(ends).sum().unstack()
        mwh = mwh.reindex(index=parties, columns=parties).fillna(0).to_numpy()
        shade = np.sqrt(mwh / max(mwh.max(), 1e-9))
        axes.imshow(shade, cmap="Blues", vmin=0, vmax=1, aspect="auto")
        for (seller, buyer), value in np.ndenumerate(mwh):
            colour = "white" if shade[seller, buyer] > 0.6 else "black"
            text = "" if seller == buyer else f"{value:,.1f}"
            axes.text(buyer, seller, text, ha="center", va="center", color=colour)
        names = [*parties[:-1], "outside grid"]
        axes.set_xticks(range(len(names)), names)
        axes.set_yticks(range(len(names)), names)
        axes.set(title=f"{title} (MWh)", xlabel="Buyer", ylabel="Seller")
        axes.grid(False)
    return figure


def voltage_profiles(runs: dict[str, vppsim.Run]) -> Figure:
    figure, areas = Figure(figsize=(12, 6.5)), runs["case3a"].areas
    vpps, grid = list(runs["case3a"].scenario["vpps"]), runs["case3a"].scenario["grid"]
    widths = [(areas.vpp == vpp).sum() + 15 for vpp in vpps]
    panels = figure.subplots(2, len(vpps), sharex="col", sharey="row", width_ratios=widths)
    for (above, below), vpp in zip(panels.T, vpps, strict=True):
        buses = areas.bus[areas.vpp == vpp]
        by_bus = {case: run.buses.groupby("bus").vm_pu for case, run in runs.items()}
        for case, label in LABELS.items():
            above.plot(by_bus[case].mean()[buses], ".-", label=label)
        for case, label, colour in (
            ("case3a_blind", "Network-blind", SERIES[4]),
            ("case3a", "Technical", SERIES[2]),
        ):
            below.plot(by_bus[case].min()[buses], color=colour, label=label)
            below.plot(by_bus[case].max()[buses], color=colour)
        for axes in (above, below):
            axes.axhline(grid["v_min_pu"], color=SERIES[6], linestyle=":", label="Limit")
            axes.locator_params("x", integer=True)
        below.axhline(grid["v_max_pu"], color=SERIES[6], linestyle=":")
        above.set_title(f"{vpp}: the day's mean")
        below.set(title="Case 3A: lowest and highest", xlabel="Bus")
    for axes in panels[:, 0]:
        axes.set_ylabel("Voltage in pu")
        axes.legend(loc="lower left", ncols=4)
    return figure


def hourly_losses(runs: dict[str, vppsim.Run]) -> Figure:
    figure, base = Figure(figsize=(12, 4)), runs["case3a"]
    panels = figure.subplots(1, len(base.scenario["vpps"]), sharey=True)
    for axes, vpp in zip(panels, base.scenario["vpps"], strict=True):
        plans = base.planned_losses[base.planned_losses.stage == "day_ahead"]
        curves = [(label, runs[case].area_flows, {}) for case, label in LABELS.items()]
        curves.append(
            ("Case 3A, as planned the day before", plans, {"color": SERIES[2], "ls": ":"})
        )
        for label, table, look in curves:
            rows = table[table.vpp == vpp]
            middles = rows.time + pd.Timedelta(hours=base.step_hours / 2)
            axes.plot(middles, rows.loss_kw, label=label, **look)
        axes.set_title(vpp)
        local_time_axis(axes, base.scenario["timezone"])
    panels[0].set(ylabel="Losses in kW", ylim=(0, None))
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside upper center", ncols=5)
    return figure


def plans_against_flows(runs: dict[str, vppsim.Run]) -> Figure:
    figure, run = Figure(figsize=(9, 4.2)), runs["case3a"]
    pairs = (
        ("Voltage of each bus in pu", run.planned_buses, run.buses, "bus", "vm_pu"),
        ("Losses of each area in kW", run.planned_losses, run.area_flows, "vpp", "loss_kw"),
    )
    for axes, (title, plans, flows, key, name) in zip(figure.subplots(1, 2), pairs, strict=True):
        both = plans.merge(flows, on=["time", key], suffixes=("_planned", ""))
        for stage, rows in both.groupby("stage"):
            label = {"day_ahead": "The day before", "real_time": "At dispatch"}[stage]
            axes.plot(rows[name], rows[f"{name}_planned"], ".", markersize=4, label=label)
        axes.axline((both[name].mean(),) * 2, slope=1, color=SERIES[6], linewidth=0.8)
        axes.set(title=f"{title}, case 3A", xlabel="AC power flow", ylabel="Planned")
        axes.legend()
    return figure


def experiment(study: Study) -> None:
    runs, measured = {}, {}
    for case, overrides in CASES.items():
        say(f"Running {case}")
        if study.quick:
            owners = overrides.get("ev_owners.count", 160) // 5
            overrides = QUICK | overrides | {"ev_owners.count": owners}
        runs[case] = vppsim.run(study.scenario("tvpp-trading", overrides))
        figures = measured[case] = measure(runs[case])
        if case != "case1":
            figures |= changes(figures, measured["case1"])
        for metric, value in figures.items():
            study.report(case, metric, value, PAPER.get((case, metric)))
    blind_profit = measured["case3a_blind"]["profit"]
    study.report("case3a", "cost_of_keeping_limits", blind_profit - measured["case3a"]["profit"])
    for draw in (
        energy_mix,
        who_sold_to_whom,
        voltage_profiles,
        hourly_losses,
        plans_against_flows,
    ):
        study.save(draw(runs), draw.__name__)


if __name__ == "__main__":
    main(experiment, __doc__)
