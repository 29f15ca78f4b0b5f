"""VPPs price their lots against each other for many days, by switching cost and number of rivals.

Every day has the same wholesale prices, known in advance, so whatever moves is the competition's
doing. Figures are for the second half of the run. See docs/competing-lots.md.
"""

from collections.abc import Iterator
from typing import Any

import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from study import Study, main, say

import vppsim
from vppsim.studies.lots import price_patterns, price_war

COUNTS, SWITCHING_PER_MWH = (2, 3, 5), (1, 5, 15)
CAP_PER_KWH, OPENING_MARKUP_PER_KWH = 0.08, 0.02
# Each takes its rivals' last prices for tomorrow's, so one scenario holds all that it believes.
BILEVEL = {
    "name": "bilevel",
    "price_cap_per_kwh": CAP_PER_KWH,
    "rival_markup_per_kwh": OPENING_MARKUP_PER_KWH,
    "rival_error": 0,
    "samples": 50,
    "clusters": {"distance": 1},
}
FIXED_MARKUP = {"name": "hourly_markup", "lot_markup_per_kwh": OPENING_MARKUP_PER_KWH}
UNDERCUT = FIXED_MARKUP | {"name": "undercut", "undercut_per_kwh": 0.002}
FINE_CLASSES = 30
VARIANTS = {
    "no_habit": "3 VPPs, home lots never change",
    "against_markup": "vpp0 against two fixed mark-ups",
    "against_undercut": "vpp0 against two that undercut",
} | {f"vpps{count}_fine": f"{count} VPPs, {FINE_CLASSES} classes instead of 6" for count in COUNTS}


def war(pricing: list[dict[str, Any]], switching_per_mwh: float) -> dict[str, Any]:
    """One VPP with one lot and no plant for each strategy."""
    lot = {"chargers": 300, "site_limit_kw": 3300, "sized_for_owners": 300}
    return {
        "prices.noise_per_mwh": 0,
        "forecast.kind": "perfect",
        "consumers": {},
        "vpps": {f"vpp{k}": {"pricing": strategy} for k, strategy in enumerate(pricing)},
        "stations": {f"lot{k}": {"vpp": f"vpp{k}", **lot} for k in range(len(pricing))},
        "ev_owners.switching_cost_per_kwh": switching_per_mwh / 1000,
        "ev_owners.choice.habit_visits": 3,
    }


def cases() -> Iterator[tuple[str, dict[str, Any]]]:
    for count in COUNTS:
        for switching in SWITCHING_PER_MWH:
            yield f"vpps{count}_switch{switching}", war([BILEVEL] * count, switching)
    yield "no_habit", war([BILEVEL] * 3, 5) | {"ev_owners.choice.habit_visits": None}
    yield "against_markup", war([BILEVEL, FIXED_MARKUP, FIXED_MARKUP], 5)
    yield "against_undercut", war([BILEVEL, UNDERCUT, UNDERCUT], 5)
    # Few classes make demand look like a staircase, which can itself cause cycles.
    for count in COUNTS:
        yield f"vpps{count}_fine", war([BILEVEL | {"survey_classes": FINE_CLASSES}] * count, 5)


def figures(run: vppsim.Run, daily: pd.DataFrame) -> dict[str, float]:
    last_days = max(run.scenario["days"] // 2, 3)
    late, patterns = daily.tail(last_days).mean(), price_patterns(run, last_days)
    kinds = ("settled", "cycling", "drifting")
    return {
        **{f"{kind}_share": (patterns.pattern == kind).mean() for kind in kinds},
        "swing_per_mwh": 1000 * patterns.swing_per_kwh.mean(),
        "markup_per_mwh": 1000 * late.markup_per_kwh,
        "owners_pay_per_mwh": 1000 * late.paid_per_kwh,
        "concentration": late.concentration,
        "switched_share": late.switched_share,
        "vpp0_share": late["share.vpp0"],
    }


def evening_markups(run: vppsim.Run) -> pd.DataFrame:
    """Each lot's price less the day-ahead price at 18:00, per MWh and by day."""
    posted = run.tariffs.pivot(index="time", columns="seller", values="price_per_kwh")
    cost = run.prices.set_index("time").day_ahead_per_mwh
    markups = (1000 * posted[list(run.scenario["stations"])]).sub(cost, axis=0)
    return markups.tz_convert(run.scenario["timezone"]).at_time("18:00")


def plot_prices(markups: dict[str, pd.DataFrame], currency: str) -> Figure:
    figure = Figure(figsize=(11, 11.5))
    figure.suptitle("Each lot's mark-up over the day-ahead price for arrivals at 18:00")
    titles = [
        f"{count} VPPs, switching cost {switching}"
        for count in COUNTS
        for switching in SWITCHING_PER_MWH
    ]
    grid = figure.subplots(5, 3, sharex=True, sharey=True)
    for axes, title, table in zip(
        grid.flat, [*titles, *VARIANTS.values()], markups.values(), strict=True
    ):
        axes.plot(range(1, len(table) + 1), table.to_numpy(), label=list(table), linewidth=1.1)
        axes.set_title(title)
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    figure.legend(*grid[2, 0].get_legend_handles_labels(), loc="outside right center")
    figure.supxlabel(
        f"Day. Switching costs are means in {currency}/MWh, and 5 in the last two rows.", size=9
    )
    figure.supylabel(f"{currency}/MWh", size=9)
    return figure


def plot_outcomes(results: dict[str, dict[str, float]], currency: str) -> Figure:
    figure = Figure(figsize=(11, 3.5))
    panels = {
        "markup_per_mwh": f"Mark-up paid ({currency}/MWh)",
        "concentration": "Concentration (Σ share²)",
        "cycling_share": "Share of the prices that cycle",
    }
    for axes, (metric, title) in zip(figure.subplots(1, 3), panels.items(), strict=True):
        for count in COUNTS:
            values = [results[f"vpps{count}_switch{cost}"][metric] for cost in SWITCHING_PER_MWH]
            axes.plot(SWITCHING_PER_MWH, values, "o-", label=f"{count} VPPs")
        axes.set(title=title, xlabel=f"Mean switching cost ({currency}/MWh)")
        axes.set(xticks=SWITCHING_PER_MWH, ylim=(0, None if "mwh" in metric else 1.08))
    figure.axes[0].legend()
    return figure


def experiment(study: Study) -> None:
    size = {"days": 6, "ev_owners.count": 60} if study.quick else {"days": 30}
    results, markups, days = {}, {}, {}
    for case, settings in cases():
        say(case)
        run = vppsim.run(study.scenario("competing-lots", settings | size))
        days[case], markups[case] = price_war(run), evening_markups(run)
        results[case] = figures(run, days[case])
        for metric, value in results[case].items():
            study.report(case, metric, value)
    pd.concat(days, names=["case"]).to_csv(study.options.out / "days.csv")
    study.save(plot_prices(markups, run.scenario["currency"]), "prices")
    study.save(plot_outcomes(results, run.scenario["currency"]), "outcomes")


if __name__ == "__main__":
    main(experiment, __doc__)
