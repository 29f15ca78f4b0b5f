"""The mechanisms that act in a run: who uses each, a chart of it, and its clearest moment."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from vppsim.arrays import Floats
from vppsim.results.run import Run
from vppsim.viz.cards import number, power
from vppsim.viz.charts import Chart, Series, bid_chart, voltage_limits
from vppsim.viz.events import Event, notable_events
from vppsim.viz.parties import lot_groups, strategy_name, vpp_colours, words
from vppsim.viz.style import GREY, INK, KINDS, SERIES
from vppsim.viz.timeline import Timeline

# Less is rounding, and no sign that a mechanism acts.
_SMALLEST_KW = 0.5
# A curve whose steps span less of the VPP's largest position would be drawn as a line.
_NARROWEST_CURVE = 0.05


@dataclass(frozen=True)
class Mechanism:
    """`about` says who uses it and what came of it. Some leave their `moment` to `events`."""

    about: str
    chart: Chart
    moment: Event | None = None


def mechanisms(run: Run, timeline: Timeline) -> list[Mechanism]:
    """Those that left a trace in the tables. One that was switched on but idle is left out."""
    finder = _Finder(run, timeline)
    kinds = (
        finder.bid_curves,
        finder.reserve,
        finder.incentives,
        finder.competition,
        finder.response,
        finder.swaps,
        finder.network_plans,
        finder.curtailment,
        finder.trade,
        finder.cost_sharing,
    )
    return [mechanism for kind in kinds for mechanism in kind()]


def all_events(run: Run, timeline: Timeline, shown: list[Mechanism]) -> list[Event]:
    """The notable events and the mechanisms' moments, in the order of time."""
    moments = [mechanism.moment for mechanism in shown if mechanism.moment]
    return sorted(notable_events(run, timeline) + moments, key=lambda event: event.interval)


def _peak(values: Floats) -> tuple[int, int]:
    row, interval = np.unravel_index(np.nanargmax(values), values.shape)
    return int(row), int(interval)


class _Finder:
    def __init__(self, run: Run, timeline: Timeline) -> None:
        self._run, self._timeline, self._currency = run, timeline, run.scenario["currency"]
        self._colours, self._lots = vpp_colours(run), lot_groups(run)
        self._vpps = list(self._colours)

    def bid_curves(self) -> Iterator[Mechanism]:
        for vpp in self._vpps:
            band, cleared = (chart := bid_chart(self._run, self._timeline, vpp)).series
            assert band.low is not None
            low, high, kw = band.low, band.values, cleared.values
            if not (high - low > _NARROWEST_CURVE * np.abs(kw).max() + _SMALLEST_KW).any():
                continue
            k, strategy = int(np.nanargmax(high - low)), self._strategy(vpp, "bidding")
            text = (
                f"By {strategy}, {vpp} bids a net sale of {number(low[k])} to {power(high[k])}, "
                f"and clears {power(kw[k])}."
            )
            yield Mechanism(
                f"It bids by {strategy}. The band is the range of each curve, and the price picks "
                "a point on it.",
                chart,
                Event(k, "Widest bid", text, vpp),
            )

    def reserve(self) -> Iterator[Mechanism]:
        rows, totals = self._run.positions, self._timeline.totals
        if rows.reserve_called_kw.any():
            series = [
                Series(
                    "Delivered", SERIES[0], totals(rows.time, rows.reserve_delivered_kw), "stack"
                ),
                Series("Called", INK, totals(rows.time, rows.reserve_called_kw), "dashed"),
            ]
            about = "The operator calls on all VPPs' contracts. What is missing is an imbalance."
            yield Mechanism(about, Chart("Reserve", "kW, up (+) and down (−)", series))

    def incentives(self) -> Iterator[Mechanism]:
        run, timeline = self._run, self._timeline
        stays = run.incentives[["session", "programme"]].merge(run.sessions)
        if not (stays.programme != "").any():
            return
        series = []
        for k, (programme, rows) in enumerate(stays.groupby("programme")):
            came, went = (timeline.interval(rows[end]) for end in ("plugged", "left"))
            parked = np.cumsum(timeline.totals(rows.plugged) - timeline.totals(rows.left))
            parked += (came < 0).sum() - (went < 0).sum()
            colour = SERIES[(k + 3) % len(SERIES)] if programme else GREY
            series.append(Series(words(programme or "refused"), colour, parked, "stack"))
        ended, moment = stays[stays.left.notna() & (stays.incentive > 0)], None
        if len(ended):
            best = ended.nlargest(1, "incentive")
            k, stay = min(int(timeline.interval(best.left)[0]), len(timeline) - 1), best.iloc[0]
            text = (
                f"{stay.ev} leaves {stay.station} with {self._money(stay.incentive)}, "
                f"under {words(stay.programme).lower()}."
            )
            moment = Event(k, "Largest incentive", text, stay.station)
        yield Mechanism(
            f"Owners accept or refuse an offer as they plug in, at {_listed(stays.station)}. "
            f"They earn {self._money(stays.incentive.sum())}.",
            Chart("Incentives", "EVs parked, by contract", series),
            moment,
        )

    def competition(self) -> Iterator[Mechanism]:
        run, timeline = self._run, self._timeline
        lots = run.agents[run.agents.kind == "charging_station"]
        away = run.sessions[run.sessions.station.isin(lots.agent)].query("station != home")
        if not (switched := timeline.totals(away.arrival)).any():
            return
        series, rivals = [], lots.groupby("vpp", sort=False).agent
        for vpp, names in rivals:
            prices = timeline.values(run.tariffs, "seller", names, "price_per_kwh")
            series.append(Series(vpp, self._colours[vpp], prices.min(axis=0)))
        k = int(switched.argmax())
        winner = away.station[timeline.interval(away.arrival) == k].value_counts().index[0]
        text = f"Owners pass their home lot {switched[k]:.0f} times, most often for {winner}."
        pricing = ", ".join(f"{vpp} by {self._strategy(vpp, 'pricing')}" for vpp, _ in rivals)
        yield Mechanism(
            f"The VPPs set prices: {pricing}. {switched.sum():,.0f} arrivals leave their home lot.",
            Chart("Competing lots", f"{self._currency}/kWh, each VPP's lowest", series, digits=3),
            Event(k, "Owners switch lots", text, winner),
        )

    def response(self) -> Iterator[Mechanism]:
        run = self._run
        rows = run.power[run.power.kind == "consumer"].merge(
            run.baselines.rename(columns={"p_kw": "habit_kw"})
        )
        rows = rows.assign(kw=rows.p_kw - rows.habit_kw).merge(run.agents[["agent", "vpp"]])
        kw = self._by_vpp(rows, "vpp", rows.kw)
        if np.abs(kw).max() > _SMALLEST_KW:
            row, k = _peak(np.abs(kw))
            vpp, way = self._vpps[row], "more" if kw[row, k] > 0 else "less"
            text = f"The consumers of {vpp} draw {power(abs(kw[row, k]))} {way} than by habit."
            yield Mechanism(
                f"{rows.agent[rows.kw.abs() > 1e-6].nunique():,} of {rows.agent.nunique():,} "
                "consumers change their load.",
                Chart("Responsive consumers", "kW above their habits", self._stacks(kw)),
                Event(k, "Load moves", text, vpp),
            )

    def swaps(self) -> Iterator[Mechanism]:
        run, timeline = self._run, self._timeline
        served = run.swaps[run.swaps.served]
        if served.empty:
            return
        stocks = run.stores[
            run.stores.agent.isin(run.agents.agent[run.agents.kind == "swap_station"])
        ]
        series = [
            Series(label, colour, timeline.totals(rows.time, rows.ready))
            for label, colour, lots in self._lots
            if len(rows := stocks[stocks.agent.isin(lots)])
        ]
        counts = timeline.totals(served.time)
        series.append(Series("Swaps", INK, np.where(counts > 0, counts, np.nan), "marks"))
        k = int(counts.argmax())
        busiest = served.station[timeline.interval(served.time) == k].value_counts().index[0]
        yield Mechanism(
            f"{len(served):,} of {len(run.swaps):,} customers find a battery ready.",
            Chart("Swap stations", "batteries ready", series),
            Event(k, "Most swaps", f"{counts[k]:.0f} swapped, most at {busiest}.", busiest),
        )

    def network_plans(self) -> Iterator[Mechanism]:
        run, timeline = self._run, self._timeline
        if run.planned_buses.empty:
            return
        latest_first = run.planned_buses.sort_values("stage", ascending=False, kind="stable")
        plans = latest_first.drop_duplicates(["time", "vpp", "bus"])
        vpps, series = plans.vpp.unique().tolist(), voltage_limits(run, timeline)
        planned, measured = (
            timeline.values(
                rows.groupby(["time", "vpp"]).vm_pu.min().reset_index(), "vpp", vpps, "vm_pu"
            )
            for rows in (plans, run.buses.merge(run.areas))
        )
        for vpp, expected, found in zip(vpps, planned, measured, strict=True):
            series.append(Series(vpp, self._colours[vpp], found))
            series.append(Series("planned", self._colours[vpp], expected, "dashed"))
        row, k = _peak(-planned)
        text = (
            f"{vpps[row]} plans for a lowest voltage of {planned[row, k]:.4f} pu, and the power "
            f"flow finds {number(measured[row, k], 4)}."
        )
        yield Mechanism(
            f"A model of the network stands behind the plans of {_listed(plans.vpp)}.",
            Chart("Network limits in the plans", "lowest pu in the area", series, digits=3),
            Event(k, "Tightest plan", text, vpps[row]),
        )

    def curtailment(self) -> Iterator[Mechanism]:
        run = self._run
        if len(cuts := run.curtailments.merge(run.agents[["agent", "kind"]])):
            series = [
                Series(*KINDS[kind], self._timeline.totals(rows.time, rows.delivered_kw), "stack")
                for kind, rows in cuts.groupby("kind")
            ]
            about = f"Where schedules would break a limit, the grid cuts {_listed(cuts.agent)}."
            yield Mechanism(about, Chart("Curtailment", "kW cut", series, digits=1))

    def trade(self) -> Iterator[Mechanism]:
        if len(trades := self._run.trades):
            kw = trades.energy_kwh / self._run.step_hours
            net_kw = self._by_vpp(trades, "seller", kw) - self._by_vpp(trades, "buyer", kw)
            about = f"They trade {trades.energy_kwh.sum():,.0f} kWh inside the grid's two prices."
            yield Mechanism(
                about, Chart("Trade between VPPs", "kW, net sale", self._stacks(net_kw))
            )

    def cost_sharing(self) -> Iterator[Mechanism]:
        run, timeline = self._run, self._timeline
        for (vpp, group), shares in run.shares.groupby(["vpp", "group"], sort=False):
            bears = shares.groupby("player", sort=False).share.sum()
            if len(bears) < 2:
                continue
            rows = run.balances[run.balances.group == group]
            rows = rows.assign(kw=rows.metered_kw - rows.position_kw)
            series = [
                Series(label, SERIES[k % len(SERIES)], timeline.totals(own.time, own.kw), "stack")
                for k, (label, own) in enumerate(rows.groupby(_few(rows.player), sort=False))
            ]
            series.append(Series("Together", INK, timeline.totals(rows.time, rows.kw)))
            rule = shares.fallback.max() or strategy_name(run.scenario["market"]["allocation"])
            parts = bears.groupby(_few(bears.index.to_series()), sort=False).sum()
            listed = ", ".join(f"{player} {number(share, 2)}" for player, share in parts.items())
            text = f"A cost of {self._money(bears.sum())} is shared: {listed}."
            yield Mechanism(
                f"One's surplus covers another's deficit. {text} The rule is {rule}.",
                Chart(f"Cost sharing in VPP {vpp}", "kW of surplus", series),
                Event(len(timeline) - 1, "Cost sharing", text, vpp),
            )

    def _strategy(self, vpp: str, slot: str) -> str:
        return strategy_name(self._run.scenario["vpps"][vpp][slot])

    def _money(self, amount: float) -> str:
        return f"{number(amount, 2)} {self._currency}"

    def _by_vpp(self, rows: pd.DataFrame, column: str, values: pd.Series) -> Floats:
        masks = (rows[column] == vpp for vpp in self._vpps)
        return np.array([self._timeline.totals(rows.time[own], values[own]) for own in masks])

    def _stacks(self, by_vpp: Floats) -> list[Series]:
        pairs = zip(self._colours.items(), by_vpp, strict=True)
        return [Series(vpp, colour, kw, "stack") for (vpp, colour), kw in pairs if kw.any()]


def _listed(names: pd.Series) -> str:
    *first, last = _few(names).unique()
    return f"{', '.join(first)} and {last}" if first else last


def _few(names: pd.Series, most: int = 5) -> pd.Series:
    """The names, with all but the first few as `others` if there are many."""
    known = names.unique()
    return names if len(known) <= most else names.where(names.isin(known[: most - 1]), "others")
