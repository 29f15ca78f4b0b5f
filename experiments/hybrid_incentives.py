"""Buy-out and pay-as-use incentives against time-of-use pricing and transactive control.

Chooses the incentive prices on a survey, then runs four cases on the same EVs.
"""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from study import Study, main, say

import vppsim
from vppsim.plots import SERIES, local_time_axis
from vppsim.studies.incentives import IncentivePrices, Survey, choose_prices, station_survey

SCENARIO, STATION = "hybrid-incentives", "station"
METRICS = ("station_profit", "owner_cost", "market_bill", "ci", "pfur")
TABLE_4_3 = {
    "unscheduled": (12.55, 305.85, 293.30, 0, 0),
    "time_of_use": (33.44, 260.90, 227.46, 0.0183, 0.5025),
    "transactive": (44.64, 280.79, 236.15, 0.0225, 0.3550),
    "hybrid": (35.14, 236.99, 201.85, 0.0200, 0.6413),
}
PAPER_INCENTIVES = {"transactive": 25.06, "hybrid": 68.86}
PROGRAMMES = {"buy_out": "Buy-out", "pay_as_use": "Pay-as-use"}
ADMM = {"admm": "Plain penalties", "admm_adaptive": "Adaptive penalties"}
QUICK = {"ev_owners.count": 60, "stations.*.survey": {"owners": 480, "days": 12}}


def experiment(study: Study) -> None:
    settings: dict[str, Any] = dict(QUICK) if study.quick else {}
    if study.scenario(SCENARIO).prices.file:
        settings |= thresholds_for(study.scenario(SCENARIO, settings))
    scenario = study.scenario(SCENARIO, settings)
    survey, days = station_survey(scenario, STATION)
    say(f"Choosing prices on {len(days.price_per_kwh)} days and {len(survey):,} EVs")
    chosen = {method: choose_prices(survey, days, method) for method in ("search", *ADMM)}

    runs = {}
    for case in TABLE_4_3:
        say(f"Running {case}")
        lot = {"incentive": "none", "charging": "uncontrolled"}
        lot = lot if case == "unscheduled" else {"incentive": case}
        changes = {f"stations.{STATION}.{key}": value for key, value in lot.items()}
        runs[case] = vppsim.run(study.scenario(SCENARIO, settings | changes))
        if findings := vppsim.check_run(runs[case]):
            raise vppsim.VppsimError(f"The books of {case} do not balance: {findings[0]}")
        report_case(study, case, runs[case].summary, runs["unscheduled"].summary)
    report_prices(study, survey, chosen)

    currency = scenario.currency
    study.save(draw_thresholds(survey, chosen["search"], currency), "thresholds")
    study.save(draw_pfur(runs["hybrid"]), "pfur")
    study.save(draw_load_shifts(runs), "load_shift")
    study.save(draw_convergence(chosen, currency), "admm")


def thresholds_for(scenario: vppsim.Scenario) -> dict[str, Any]:
    """The source's rule: a mean and a variance of a quarter of the mean price per MWh."""
    quarter = max(station_survey(scenario, STATION)[1].price_per_kwh.mean() * 1000 / 4, 0)
    return {
        f"ev_owners.lowest_per_kwh.{name}": {
            "mean": float(factor * quarter / 1000),
            "sd": float(factor * quarter**0.5 / 1000),
        }
        for name, factor in (("buy_out", 1), ("pay_as_use", 1.5))
    }


def report_case(
    study: Study, case: str, summary: dict[str, float], unscheduled: dict[str, float]
) -> None:
    # Where nothing is moved, the source gives both ratios as zero.
    for metric, paper in zip(METRICS, TABLE_4_3[case], strict=True):
        study.report(case, metric, summary.get(metric, 0), paper)
    for metric in ("ev_delivered_kwh", "ev_unmet_kwh", "ev_owed_at_end_kwh"):
        study.report(case, metric, summary[metric])
    if case == "unscheduled":
        return
    for metric in ("owner_cost", "market_bill"):
        paper, before = (TABLE_4_3[name][METRICS.index(metric)] for name in (case, "unscheduled"))
        change = percent(summary[metric] - unscheduled[metric], abs(unscheduled[metric]))
        study.report(case, f"{metric}_change_pct", change, round(100 * (paper / before - 1), 2))
    incentives = summary.get("incentive_cost", 0)
    study.report(case, "incentive_cost", incentives, PAPER_INCENTIVES.get(case))
    shares = [f"participation.{name}" for name in PROGRAMMES] if case == "hybrid" else []
    for metric in (
        "potential_flexibility_kwh",
        "effective_flexibility_kwh",
        "participation",
        *shares,
    ):
        study.report(case, metric, summary.get(metric, 0))


def report_prices(study: Study, survey: Survey, chosen: dict[str, IncentivePrices]) -> None:
    """What the station expects from its survey, as opposed to what it then meets."""
    exact = chosen["search"]
    for method, prices in chosen.items():
        case = f"survey_{method}"
        alpha, beta = (np.nan if price is None else price for price in offered(prices))
        study.report(case, "alpha_per_kwh", alpha, 0.0114)
        study.report(case, "beta_per_kwh", beta, 0.0177)
        joins = survey.lowest_per_kwh <= np.where(survey.prefers_buy_out, alpha, beta)
        study.report(case, "expected_participation", joins.mean(), 0.90)
        study.report(case, "expected_gain", prices.gain)
        if method in ADMM:
            study.report(case, "rounds", len(prices.rounds))
            study.report(case, "gap_pct", percent(exact.gain - prices.gain, exact.gain))


def offered(prices: IncentivePrices) -> tuple[float | None, float | None]:
    return prices.buy_out_per_kwh, prices.pay_as_use_per_kwh


def percent(part: float, whole: float) -> float:
    return 100 * part / whole if whole else np.nan


def draw_thresholds(survey: Survey, prices: IncentivePrices, currency: str) -> Figure:
    figure = Figure(figsize=(9, 3.6))
    panels = figure.subplots(1, 2, sharex=True, sharey=True)
    bins = np.histogram_bin_edges(1000 * survey.lowest_per_kwh, 45)
    groups = survey.prefers_buy_out, ~survey.prefers_buy_out
    for axes, title, group, price, symbol, colour in zip(
        panels, PROGRAMMES.values(), groups, offered(prices), "αβ", SERIES, strict=False
    ):
        lowest = 1000 * survey.lowest_per_kwh[group]
        joins = lowest <= (-1 if price is None else 1000 * price)
        labels = [f"{joins.sum():,} join", f"{(~joins).sum():,} refuse"]
        parts = [lowest[joins], lowest[~joins]]
        axes.hist(parts, bins, stacked=True, color=[colour, "#B8BCC2"], label=labels)
        if price is not None:
            axes.axvline(1000 * price, color="black", label=f"{symbol} = {1000 * price:.1f}")
        axes.set(title=title, xlabel=f"Lowest acceptable price ({currency}/MWh)")
        axes.margins(y=0.3)
        axes.legend(loc="upper right" if symbol == "α" else "upper left")
    panels[0].set_ylabel("Surveyed owners (synthetic)")
    return figure


def draw_pfur(run: vppsim.Run) -> Figure:
    figure = Figure(figsize=(9, 3.6))
    panels = figure.subplots(1, 2, sharey=True)
    for axes, (name, title), colour in zip(panels, PROGRAMMES.items(), SERIES, strict=False):
        stays = run.incentives[
            (run.incentives.prefers == name) & (run.incentives.potential_kwh > 0)
        ]
        used = (100 * stays.effective_kwh / stays.potential_kwh).clip(upper=100)
        parts = [used[stays.programme != ""], used[stays.programme == ""]]
        colours, labels = [colour, "#B8BCC2"], ["Accepted", "Refused"]
        axes.hist(parts, np.arange(0, 101, 5), stacked=True, color=colours, label=labels)
        whole = percent(stays.effective_kwh.sum(), stays.potential_kwh.sum())
        axes.set_title(f"{title}: {whole:.0f} % of the potential used")
        axes.set_xlabel("PFUR: effective over potential flexibility (%)")
        axes.legend(loc="upper center")
    panels[0].set_ylabel("EVs in the hybrid case")
    return figure


def draw_load_shifts(runs: dict[str, vppsim.Run]) -> Figure:
    base = runs["unscheduled"]
    times, currency = pd.DatetimeIndex(base.prices.time), base.scenario["currency"]

    def load_kw(run: vppsim.Run, sessions: pd.Series) -> pd.Series:
        flows = run.charging[run.charging.session.isin(sessions)]
        return flows.groupby("time").energy_kwh.sum().reindex(times, fill_value=0) / run.step_hours

    figure = Figure(figsize=(9, 10))
    prices, load, *shifts = figure.subplots(6, sharex=True)
    prices.step(times, base.prices.day_ahead_per_mwh, where="post", color="black", label="Market")
    synthetic = " (synthetic)" if "prices" in base.manifest["synthetic"] else ""
    prices.set(title=f"Prices{synthetic}", ylabel=f"{currency}/MWh")
    load.fill_between(times, load_kw(base, base.sessions.session), step="post", color="#B8BCC2")
    load.set(title="Unscheduled load", ylabel="kW")
    titles = PROGRAMMES | {"time_of_use": "Time of use", "transactive": "Transactive control"}
    signals = {"time_of_use": "Time-of-use surcharge", "transactive": "Transactive incentive"}
    for axes, (name, title), colour in zip(shifts, titles.items(), SERIES, strict=False):
        run = runs["hybrid" if name in PROGRAMMES else name]
        members = run.incentives.session[run.incentives.programme == name]
        shift_kw = load_kw(run, members) - load_kw(base, members)
        axes.fill_between(times, shift_kw, step="post", color=colour)
        axes.set(title=f"{title}: change in the load of its {len(members)} EVs", ylabel="kW")
        axes.sharey(shifts[0])
        if name in signals:
            offers = run.offers
            prices.step(
                offers.time,
                1000 * offers.price_per_kwh,
                where="post",
                color=colour,
                label=signals[name],
            )
    shifts[0].autoscale(axis="y")
    prices.legend(ncols=3, loc="lower right", bbox_to_anchor=(1, 1), borderaxespad=0)
    local_time_axis(shifts[-1], base.scenario["timezone"])
    return figure


def draw_convergence(chosen: dict[str, IncentivePrices], currency: str) -> Figure:
    figure = Figure(figsize=(9, 3.6))
    residual, gap = figure.subplots(1, 2)
    exact = chosen["search"].gain
    for method, label in ADMM.items():
        rounds = chosen[method].rounds
        number = np.arange(len(rounds)) + 1
        residual.plot(number, [step.residual_per_mwh for step in rounds], ".-", label=label)
        gap.plot(number, [percent(exact - step.gain, exact) for step in rounds], ".-", label=label)
    residual.set(
        title="Disagreement between the days", ylabel=f"Change in the duals ({currency}/MWh)"
    )
    gap.set(title="Real gap to the exact answer", ylabel="Gain missed (%)")
    for axes in (residual, gap):
        axes.set_xlabel("Round (from the 101st, each doubles the penalty)")
        axes.set_ylim(0, 1.3 * axes.get_ylim()[1])
        axes.legend(ncols=2, loc="upper center")
    return figure


if __name__ == "__main__":
    main(experiment, __doc__)
