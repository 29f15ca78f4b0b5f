"""A VPP and ten stations: three levels of cooperation, four incentive programmes, the τ-value."""

import math
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.dates import date2num
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from study import Study, main, say

import vppsim
from vppsim.plots import KINDS, SERIES, local_time_axis

# The thesis's Tables 5.2 and 5.3, in dollars and kWh.
LEVEL_METRICS = ("deviation_cost", "incentive_cost", "station_profit", "vpp_profit", "total_profit")
LEVELS = {
    "alone": (-401, 1397, 1350.8, 8700.2, 10_051),
    "stations_only": (-523, 1398, 1472.8, 8700.2, 10_173),
    "grand": (-650, 964, 1630.0, 9101.0, 10_731),
}
PROGRAMME_METRICS = ("total_revenue", "total_cost", "total_profit", "incentive_cost", "adopted_kwh")
PROGRAMMES = {
    "benchmark": (21_211, 10_928, 10_283, 489, 15_686),
    "with_v2g": (21_494, 11_113, 10_381, 716, 20_774),
    "with_pay_as_bid": (21_715, 11_123, 10_592, 630, 22_114),
    "proposed": (22_296, 11_565, 10_731, 964, 30_090),
}
UNIFORM, NO_V2G = {"stations.*.incentive": "uniform_price"}, {"ev_owners.v2g_share": 0}
CHANGES = {"benchmark": UNIFORM | NO_V2G, "with_v2g": UNIFORM, "with_pay_as_bid": NO_V2G}
# Six players, whose 63 coalitions can all be replayed in moments.
SMALL = {
    **{f"stations.station-{number}": None for number in range(6, 11)},
    "step_minutes": 60,
    "ev_owners.count": 400,
    "stations.*.sized_for_owners": 1000,
    "stations.*.survey": {"owners": 300, "days": 8},
}
ESTIMATED = {"market.allocation": "tau_estimated"}
EXACT = {"market.allocation": {"name": "tau_exact", "max_players": 11}}


def experiment(study: Study) -> None:
    size = SMALL if study.quick else {}

    def run(label: str, changes: dict[str, Any]) -> vppsim.Run:
        say(f"Running {label}")
        return vppsim.run(study.scenario("coalition", size | changes))

    runs = {
        level: run(level, {"vpps.vpp.dispatch.cooperation": level})
        for level in ("alone", "stations_only")
    }
    runs |= {case: run(case, changes) for case, changes in CHANGES.items()}
    grand = runs["grand"] = runs["proposed"] = run("grand, with the estimated τ-value", ESTIMATED)
    for metrics, cases in ((LEVEL_METRICS, LEVELS), (PROGRAMME_METRICS, PROGRAMMES)):
        for case, published in cases.items():
            ours = figures(runs[case])
            for metric, paper in zip(metrics, published, strict=True):
                study.report(case, metric, ours[metric], paper)
            for metric in ("ev_owed_at_end_kwh", "ev_unmet_kwh"):
                study.report(case, metric, ours[metric])
            # Cases end the day with different charge in the EVs, which the ledger does not show.
            later = closing_margin(runs[case]) - closing_margin(grand)
            for metric in ("station_profit", "total_profit"):
                if metric in metrics:
                    study.report(case, f"levelled_{metric}", ours[metric] + later)

    exact = run("the exact τ-value", EXACT) if study.quick or study.options.exact else None
    report_tau(study, "tau_estimated", grand, exact)
    if not study.quick:
        pair = (
            run(f"the small game ({k})", SMALL | c) for k, c in enumerate((ESTIMATED, EXACT), 1)
        )
        report_tau(study, "tau_small_game", *pair)
    study.save(offer_curves(grand), "offer_curves")
    study.save(balance(grand, runs["alone"]), "balance")
    study.save(gains(grand, exact), "gains")
    study.save(attractiveness(grand), "attractiveness")
    study.save(evaluations(grand), "evaluations")


def figures(run: vppsim.Run) -> dict[str, float]:
    """The summary in the thesis's terms, in which incentives include the wear of V2G."""
    summary, sessions = run.summary, run.sessions
    incentives = sessions.incentive.sum() + sessions.wear_paid.sum()
    return summary | {
        "incentive_cost": incentives,
        "total_revenue": summary["market_revenue"] + sessions.paid.sum(),
        "total_cost": summary["fuel_cost"] + summary["deviation_cost"] + incentives,
        "adopted_kwh": run.incentives.effective_kwh.sum() + summary["ev_discharged_kwh"],
    }


def closing_margin(run: vppsim.Run) -> float:
    """What the stations can still bill the EVs parked at the end, less what they expect to pay."""
    stays = run.sessions[run.sessions.plugged.notna()]
    left = run.expectations.query("metric == 'left_cost'")
    sales = (stays.needed_kwh - stays.delivered_kwh) @ stays.price_per_kwh
    return sales - left.value[left.time == left.time.max()].sum()


def by_player(run: vppsim.Run) -> pd.DataFrame:
    shares = run.shares.groupby("player", sort=False)[["share", "alone_cost"]].sum()
    return shares.assign(gain=shares.alone_cost - shares.share)


def report_tau(study: Study, case: str, estimated: vppsim.Run, exact: vppsim.Run | None) -> None:
    """Accuracy is that of (5.52). It has no meaning where either run fell back on another rule."""
    ours, published = by_player(estimated), case == "tau_estimated"
    comparable = exact and not (exact.summary["fallbacks"] or estimated.summary["fallbacks"])
    accuracy = 100 * (1 - (ours / by_player(exact) - 1).abs().mean()) if comparable else {}
    for metric, value, paper in (
        ("players", len(ours), 11),
        ("evaluations", estimated.summary["evaluations"], 188),
        ("sampled_size", estimated.shares.sampled_size.max(), 4),
        ("fallbacks", estimated.summary["fallbacks"], None),
        ("accuracy_pct", accuracy.get("share", math.nan), 99.2),
        ("gain_accuracy_pct", accuracy.get("gain", math.nan), None),
        ("vpp_gain", ours.gain["vpp"], 400.8),
        ("mean_station_gain", ours.gain.drop("vpp").mean(), 27.9),
        ("least_station_gain", ours.gain.drop("vpp").min(), 8.4),
    ):
        study.report(case, metric, value, paper if published else None)


def offer_curves(run: vppsim.Run) -> Figure:
    figure = Figure(figsize=(10, 3.4))
    bids, currency = run.bids, run.scenario["currency"]
    middle = bids.groupby("time").price_per_mwh.median().sort_values()
    hours = {"Lowest": 0, "Middle": len(middle) // 2, "Highest": -1}
    for axes, (label, place) in zip(figure.subplots(1, 3, sharex=True), hours.items(), strict=True):
        time = middle.index[place]
        curve = bids[bids.time == time]
        axes.step(curve.quantity_kw / 1000, curve.price_per_mwh, "o-", where="pre", label="Offer")
        price = run.prices.set_index("time").day_ahead_per_mwh[time]
        sold_mw = run.positions.set_index("time").day_ahead_kw[time] / 1000
        axes.plot(sold_mw, price, "D", color=SERIES[4], label="Cleared")
        local = time.tz_convert(run.scenario["timezone"])
        axes.set(title=f"{label} forecast price, {local:%H:%M}", xlabel="Net sale (MW)")
        axes.set_ylabel(f"Price ({currency}/MWh)")
    figure.axes[-1].legend(loc="center left")
    return figure


def balance(grand: vppsim.Run, alone: vppsim.Run) -> Figure:
    figure = Figure(figsize=(10, 8))
    top, middle, bottom = figure.subplots(3, sharex=True, height_ratios=(3, 2, 2))
    starts = pd.DatetimeIndex(grand.prices.time)
    edges = date2num(starts.append(starts[-1:] + pd.Timedelta(hours=grand.step_hours)))

    def line(axes: Axes, kw: pd.Series, label: str, colour: str, dashes: str = "-") -> None:
        axes.stairs(kw / 1000, edges, baseline=None, label=label, color=colour, ls=dashes, lw=1.3)

    supply_mw = grand.power.pivot_table("p_kw", "time", "kind", aggfunc="sum") / -1000
    below_mw = np.zeros(len(starts))
    for kind in ("charging_station", "thermal", "wind", "pv"):
        if kind in supply_mw:
            (label, colour), mw = KINDS[kind], supply_mw[kind].to_numpy()
            load = kind == "charging_station"
            style = {"label": label, "color": colour, "alpha": 0.75, "zorder": 0.9 + load / 20}
            top.stairs(below_mw + mw, edges, baseline=below_mw, fill=True, **style)
            below_mw = below_mw + mw * (not load)
    line(top, grand.positions.day_ahead_kw, "Sold", "black", "--")
    line(top, grand.positions.metered_kw, "Delivered", "black")
    top.set(title="The grand coalition's day", ylabel="Supply (MW)")

    for name, run, colour in (("Each alone", alone, SERIES[1]), ("Grand", grand, SERIES[0])):
        rows = run.balances.assign(surplus_kw=lambda r: r.metered_kw - r.position_kw)
        stations = -rows.query("player != vpp").groupby("time")[["metered_kw", "position_kw"]].sum()
        line(middle, stations.metered_kw, name, colour)
        by_group = rows.groupby(["time", "group"]).surplus_kw.sum()
        line(bottom, by_group.abs().groupby("time").sum(), name, colour)
    line(middle, stations.position_kw, "Bought the day before", "black", "--")
    middle.set(title="The stations' load", ylabel="MW")
    bottom.set(title="Deviations settled with the market, either way", ylabel="MW")
    for axes in figure.axes:
        axes.legend(loc="upper left", bbox_to_anchor=(1, 1))
        axes.use_sticky_edges = False
    local_time_axis(bottom, grand.scenario["timezone"])
    bottom.set_xlim(edges[0], edges[-1])
    return figure


def gains(estimated: vppsim.Run, exact: vppsim.Run | None) -> Figure:
    figure = Figure(figsize=(10, 3.8))
    axes, gain = figure.subplots(), by_player(estimated).gain
    fallback = estimated.shares.fallback.max()
    label = f"No τ-value exists: {fallback}" if fallback else "Estimated τ-value"
    axes.bar_label(axes.bar(gain.index, gain, label=label), fmt="{:,.1f}", padding=5)
    if exact:
        axes.plot(by_player(exact).gain, "D", color=SERIES[1], label="Exact τ-value")
    axes.set(title="Each player's gain over standing alone", ylabel=estimated.scenario["currency"])
    axes.margins(y=0.12)
    axes.grid(axis="x", visible=False)
    axes.legend()
    return figure


def attractiveness(run: vppsim.Run) -> Figure:
    """(5.47), on the first day: the partner's utopia cost less the cost of the pair."""
    shares, replays = (t[t.time == t.time.min()] for t in (run.shares, run.coalitions))
    utopia = shares.set_index("player").utopia_cost
    matrix = pd.DataFrame(np.nan, utopia.index, utopia.index)
    for members, cost in replays.loc[replays["size"] == 2, ["members", "cost"]].to_numpy():
        one, other = members.split(" + ")
        matrix.loc[one, other], matrix.loc[other, one] = utopia[other] - cost, utopia[one] - cost
    # A row's level is the player's own cost alone, which would drown the differences.
    matrix = matrix.add(shares.set_index("player").alone_cost, axis=0)
    figure = Figure(figsize=(8, 6.5))
    axes = figure.subplots()
    image = axes.imshow(matrix, cmap="viridis")
    for (row, column), value in matrix.stack().dropna().items():
        place = utopia.index.get_loc(column), utopia.index.get_loc(row)
        colour = "white" if image.norm(value) < 0.6 else "black"
        axes.text(*place, f"{value:z.0f}", ha="center", va="center", color=colour, size=8)
    axes.set_xticks(range(len(utopia)), utopia.index, rotation=45, ha="right")
    axes.set_yticks(range(len(utopia)), utopia.index)
    axes.set(
        title="How attractive each partner is to each player", xlabel="Partner", ylabel="Player"
    )
    axes.grid(visible=False)
    label = f"Attractiveness, plus the player's cost alone ({run.scenario['currency']})"
    figure.colorbar(image, label=label)
    return figure


def evaluations(run: vppsim.Run) -> Figure:
    figure, size = Figure(figsize=(6.5, 4)), int(run.shares.sampled_size.max())
    axes, players = figure.subplots(), np.arange(4, 26)
    every = 2**players - 1
    # (5.51), and the players alone.
    sampled = sum(math.comb(size - 1, others) for others in range(2, size))
    bound = players * (players - 1) // 2 + players**2 - 3 * players + 1 + players * (sampled + 1)
    axes.semilogy(players, every, label="Exact: every coalition")
    axes.semilogy(players, np.minimum(bound, every), label=f"Estimated, up to size {size}: at most")
    count = run.summary["evaluations"] / run.scenario["days"]
    axes.plot(
        run.shares.player.nunique(), count, "D", color=SERIES[4], label=f"This run: {count:.0f}"
    )
    axes.yaxis.set_major_formatter("{x:,.0f}")
    axes.yaxis.set_minor_formatter("")
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes.set(title="Replays of the day that a τ-value needs", xlabel="Players", ylabel="Replays")
    axes.legend()
    return figure


if __name__ == "__main__":
    main(
        experiment,
        __doc__,
        lambda parser: parser.add_argument(
            "--exact", action="store_true", help="also replay all 2,047 coalitions at full size"
        ),
    )
