"""Bidding and dispatch under uncertainty: one day beside the thesis's Table 3.3, then many days.

Every case meets the same prices, wind, forecasts and reserve calls, so differences are paired.
"""

import argparse

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from scipy import stats
from study import Study, main, say

import vppsim
from vppsim.plots import KINDS, SERIES, local_time_axis

BLUE, ORANGE, GREEN, PURPLE, RED, SKY, INK, _ = SERIES
PERFECT = "perfect_information"
# Each case's bidding and dispatch.
CASES = {
    "regret": ("minimax_regret", "minimax_regret"),
    "robust": ("robust", "minimax_regret"),
    "stochastic": ("stochastic", "stochastic"),
    "price_independent": ("price_independent", "minimax_regret"),
    "day_ahead_only": ("minimax_regret", "follow_plan"),
    "perfect": (PERFECT, PERFECT),
    "fixed_sigma": ("minimax_regret", {"name": "minimax_regret", "adaptive": False}),
    "perfect_dispatch": ("minimax_regret", PERFECT),
}
BOUNDS = {"perfect": "perfect (upper bound)", "perfect_dispatch": "perfect_dispatch (bound)"}
MONEY = ("market_revenue", "reserve_revenue", "fuel_cost", "deviation_cost", "net_profit")
# Table 3.3. Its rows add up only with the reserve revenue that the text gives.
PUBLISHED = {
    "regret": (92_875, -6_156, 45_179, 3_444, 38_096),
    "robust": (65_765, -6_156, 32_809, -2_514, 29_314),
    "stochastic": (93_450, -6_156, 45_547, 3_556, 38_191),
    "price_independent": (76_121, -6_156, 35_187, 2_338, 32_440),
    "day_ahead_only": (92_875, -6_156, 60_982, -9_986, 35_723),
}
ITEMS = {
    "day_ahead": ("Day-ahead market", GREEN),
    "reserve": ("Reserve calls", PURPLE),
    "imbalance": ("Imbalance", ORANGE),
    "fuel": ("Fuel", BLUE),
}

Runs = dict[str, vppsim.Run]


def add_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--days", type=int, help="days of the paired comparison (30; quick: 3)")


def experiment(study: Study) -> None:
    days = (3 if study.quick else 30) if study.options.days is None else study.options.days
    first, many = simulate(study, 1), simulate(study, days)
    daily = pd.DataFrame({case: daily_profit(run) for case, run in many.items()})
    daily.rename_axis("date").to_csv(study.options.out / "daily_profit.csv")
    for case, run in first.items():
        figures = run.summary | {"net_profit": run.summary["vpp_profit"]}
        for metric, paper in zip(MONEY, PUBLISHED.get(case, [None] * len(MONEY)), strict=True):
            study.report(case, metric, figures.get(metric, 0), paper)
        share = "reserve_delivered_share"
        study.report(case, share, figures.get(share, np.nan), 0.9129 if case == "regret" else None)
        study.report(case, f"{share}_all_days", many[case].summary.get(share, np.nan))
        study.report(case, "daily_profit", daily[case].mean())
        if case != "regret":
            report_mean(study, case, "daily_gain_over_regret", daily[case] - daily["regret"])

    profit = pd.Series({case: run.summary["vpp_profit"] for case, run in first.items()})
    lost, daily_lost = (
        profit["perfect_dispatch"] - profit,
        daily.rsub(daily.perfect_dispatch, axis=0),
    )
    for case, paper in (("fixed_sigma", 10_143), ("regret", 3_280)):
        study.report(case, "profit_lost", lost[case], paper)
        report_mean(study, case, "daily_profit_lost", daily_lost[case])
    ratio = lost["regret"] / lost["fixed_sigma"]
    study.report("regret", "profit_lost_over_fixed", ratio, 0.3234)
    ratio = daily_lost.regret.sum() / daily_lost.fixed_sigma.sum()
    study.report("regret", "profit_lost_over_fixed_all_days", ratio)

    study.save(bid_curves(first), "bid_curves")
    study.save(dispatch(first["regret"]), "dispatch")
    study.save(hourly_profit(first), "hourly_profit")
    study.save(wind_intervals(first), "wind_intervals")
    study.save(differences(daily, many["regret"]), "paired_differences")


def simulate(study: Study, days: int) -> Runs:
    runs = {}
    for case, (bids, dispatches) in CASES.items():
        say(f"{case}, {days} day{'s' * (days > 1)}")
        strategies = {"vpps.*.bidding": bids, "vpps.*.dispatch": dispatches}
        scenario = study.scenario("regret-bidding", strategies)
        runs[case] = vppsim.run(vppsim.load_scenario(scenario, {"days": days}))
    return runs


def income(run: vppsim.Run) -> pd.DataFrame:
    """What the VPP received in each interval, by the ledger's items."""
    ledger = run.ledger
    sign = (ledger.payee == "portfolio") * 1 - (ledger.payer == "portfolio")
    by_item = (sign * ledger.amount).groupby([ledger.time, ledger.item]).sum().unstack()
    return by_item.reindex(run.prices.time).fillna(0)


def daily_profit(run: vppsim.Run) -> pd.Series:
    profit = income(run).sum(axis=1)
    return profit.groupby(profit.index.tz_convert(run.scenario["timezone"]).date).sum()


def half_width(daily: pd.Series) -> float:
    """Of the mean's 95 % interval. Weather persists, so alike days count as fewer."""
    if len(daily) < 2:
        return np.nan
    deviation = (daily - daily.mean()).to_numpy()
    if not deviation.any():
        return 0.0
    alike = max(deviation[1:] @ deviation[:-1] / (deviation @ deviation), 0)
    count = max(len(daily) * (1 - alike) / (1 + alike), 2)
    return stats.t.ppf(0.975, count - 1) * daily.std() / np.sqrt(count)


def report_mean(study: Study, case: str, metric: str, daily: pd.Series) -> None:
    study.report(case, metric, daily.mean())
    study.report(case, f"{metric}_ci_low", daily.mean() - half_width(daily))
    study.report(case, f"{metric}_ci_high", daily.mean() + half_width(daily))


def new_figure(title: str, run: vppsim.Run, height: float) -> Figure:
    figure = Figure(figsize=(11, height))
    synthetic = ", ".join(run.manifest["synthetic"])
    figure.suptitle(f"{title} ({run.title}{'; synthetic ' * bool(synthetic)}{synthetic})")
    return figure


def edges(run: vppsim.Run) -> pd.DatetimeIndex:
    starts = pd.DatetimeIndex(run.prices.time)
    return starts.append(starts[-1:] + pd.Timedelta(hours=run.step_hours))


def line(axes: Axes, run: vppsim.Run, values: pd.Series, label: str, colour: str) -> None:
    axes.stairs(values, edges(run), baseline=None, label=label, color=colour, linewidth=1.5)


def band(
    axes: Axes, run: vppsim.Run, low: pd.Series, high: pd.Series, label: str | None, colour: str
) -> None:
    pale = 0.45 + 0.55 * np.array(to_rgb(colour))
    axes.stairs(high, edges(run), baseline=low, fill=True, label=label, color=pale)


def finish(axes: Axes, run: vppsim.Run, title: str, unit: str) -> None:
    axes.set(title=title, ylabel=unit)
    axes.use_sticky_edges = False
    local_time_axis(axes, run.scenario["timezone"])
    axes.label_outer()


def legend_beside(axes: Axes) -> None:
    axes.legend(loc="upper left", bbox_to_anchor=(1, 1))


def bid_curves(runs: Runs) -> Figure:
    run = runs["regret"]
    figure = new_figure("Bid curves at the lowest, median and highest price", run, 4)
    prices = run.prices.set_index("time").day_ahead_per_mwh[run.bids.time.unique()].sort_values()
    chosen = prices.iloc[[0, len(prices) // 2, -1]]
    for axes, (time, cleared) in zip(
        figure.subplots(1, 3, sharey=True), chosen.items(), strict=True
    ):
        offered = [*run.bids.price_per_mwh[run.bids.time == time], cleared]
        for case, dashes in (
            ("regret", "-"),
            ("robust", "--"),
            ("stochastic", "-."),
            ("price_independent", ":"),
        ):
            steps = runs[case].bids[runs[case].bids.time == time]
            reach = [min(offered) - 10, *steps.price_per_mwh.iloc[1:], max(offered) + 10]
            mw = steps.quantity_kw / 1000
            axes.stairs(mw, reach, baseline=None, label=case, linestyle=dashes, linewidth=1.6)
        axes.axvline(cleared, color=INK, linewidth=0.8, label="Clearing price")
        axes.set_title(f"{time.tz_convert(run.scenario['timezone']):%H:%M}")
        axes.set_xlabel(f"Price ({run.scenario['currency']}/MWh)")
    figure.axes[0].set_ylabel("Offered (MW)")
    legend_beside(figure.axes[-1])
    return figure


def dispatch(run: vppsim.Run) -> Figure:
    figure = new_figure("Dispatch by minimax regret", run, 8)
    price, output, reserve = figure.subplots(3, sharex=True, height_ratios=(1, 2.2, 1.2))
    line(price, run, run.prices.day_ahead_per_mwh, "Price", INK)
    finish(price, run, "Day-ahead price", f"{run.scenario['currency']}/MWh")
    mw = -run.power.pivot(index="time", columns="agent", values="p_kw") / 1000
    below, thermal_colours = 0 * mw.iloc[:, 0], iter((RED, ORANGE))
    for unit, kind in zip(run.agents.agent, run.agents.kind, strict=True):
        colour = next(thermal_colours, RED) if kind == "thermal" else KINDS[kind][1]
        band(output, run, below, below := below + mw[unit], unit, colour)
    held = run.positions.filter(like="_kw") / 1000
    line(output, run, held.day_ahead_kw, "Cleared", BLUE)
    line(output, run, held.day_ahead_kw + held.reserve_called_kw, "Cleared and called", INK)
    finish(output, run, "Metered output against what was owed", "MW")
    band(reserve, run, 0 * held.metered_kw, held.reserve_delivered_kw, "Delivered", PURPLE)
    line(reserve, run, held.reserve_called_kw, "Called", INK)
    finish(reserve, run, "Reserve", "MW")
    legend_beside(output)
    legend_beside(reserve)
    return figure


def hourly_profit(runs: Runs) -> Figure:
    figure = new_figure("Profit by hour", runs["regret"], 8)
    panels = figure.subplots(3, 2, sharex=True, sharey=True).flat
    for axes, (case, run) in zip(panels, runs.items(), strict=False):
        rates = income(run) / run.step_hours
        above = below = 0 * rates.iloc[:, 0]
        for item, (label, colour) in ITEMS.items():
            rate = rates.get(item, 0 * above)
            band(axes, run, above, above := above + rate.clip(lower=0), label, colour)
            band(axes, run, below, below := below + rate.clip(upper=0), None, colour)
        line(axes, run, rates.sum(axis=1), "Net profit", INK)
        currency = run.scenario["currency"]
        title = f"{BOUNDS.get(case, case)}: {run.summary['vpp_profit']:,.0f} {currency}"
        finish(axes, run, title, f"{currency}/h")
    legend_beside(figure.axes[1])
    return figure


def wind_intervals(runs: Runs) -> Figure:
    run = runs["regret"]
    figure = new_figure("Wind intervals", run, 8)
    ahead, now, lost = figure.subplots(3, sharex=True)
    ahead.sharey(now)
    for axes, case, stage, label, colour in (
        (ahead, "regret", "bidding", "Interval", SKY),
        (now, "fixed_sigma", "dispatch", "Fixed σ", ORANGE),
        (now, "regret", "dispatch", "Adaptive σ", BLUE),
    ):
        rows = runs[case].workings.query(f"stage == '{stage}'")
        mw = rows.pivot(index="time", columns="metric", values="value") / 1000
        mw = mw.reindex(run.prices.time, method="ffill")
        band(axes, run, mw.renewable_low_kw, mw.renewable_high_kw, label, colour)
        if stage == "bidding":
            line(axes, run, mw.renewable_forecast_kw, "Forecast", BLUE)
    for axes, title in ((ahead, "When bidding"), (now, "When dispatching")):
        line(axes, run, -run.baselines.groupby("time").p_kw.sum() / 1000, "Realised", INK)
        finish(axes, run, title, "MW")
    bound = income(runs["perfect_dispatch"]).sum(axis=1)
    for case, label, colour in (("fixed_sigma", "Fixed σ", ORANGE), ("regret", "Adaptive σ", BLUE)):
        line(lost, run, (bound - income(runs[case]).sum(axis=1)).cumsum(), label, colour)
    title = "Profit lost so far, against dispatch with perfect information"
    finish(lost, run, title, run.scenario["currency"])
    for axes in figure.axes:
        legend_beside(axes)
    return figure


def differences(daily: pd.DataFrame, run: vppsim.Run) -> Figure:
    figure = new_figure("Daily profit against the case regret", run, 4.2)
    axes, gains = figure.subplots(), daily.drop(columns="regret").sub(daily.regret, axis=0)
    gains = gains[gains.mean().sort_values().index]
    rows = np.arange(len(gains.columns))
    days = np.broadcast_to(rows + 0.22, gains.shape)
    axes.plot(gains.to_numpy().ravel(), days.ravel(), "|", color=SKY, label="One day")
    label = "Mean and its 95 % interval"
    axes.errorbar(
        gains.mean(), rows, xerr=gains.apply(half_width), fmt="o", color=INK, ms=4, label=label
    )
    axes.axvline(0, color=INK, linewidth=0.8)
    axes.set_yticks(rows, [BOUNDS.get(case, case) for case in gains])
    axes.set_xlabel(f"Gain over regret ({run.scenario['currency']} a day)")
    legend_beside(axes)
    return figure


if __name__ == "__main__":
    main(experiment, __doc__, add_options)
