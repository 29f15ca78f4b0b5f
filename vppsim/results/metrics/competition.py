"""Metrics of VPPs as rivals for drivers, and of how far each supplies itself."""

import pandas as pd

from vppsim.results.metrics.common import Metrics, net_income
from vppsim.results.run import Run
from vppsim.results.tables import LOT_KINDS

GENERATION_KINDS, DEMAND_KINDS = ("wind", "pv", "thermal"), ("consumer", *LOT_KINDS)

ROWS: dict[str, dict[str, str]] = {}


def arrivals(run: Run) -> pd.DataFrame:
    """The sessions that came to a charging station within the run, each with that station's VPP."""
    sessions, lots = run.sessions, run.agents[run.agents.kind == "charging_station"]
    came = sessions[(sessions.arrival >= run.grid.time.min()) & sessions.station.isin(lots.agent)]
    return came.assign(vpp=came.station.map(lots.set_index("agent").vpp))


def _shares(run: Run) -> Metrics:
    came = arrivals(run)
    if (total_kwh := came.needed_kwh.sum()) > 0:
        shares = came.needed_kwh.groupby(came.vpp).sum() / total_kwh
        for vpp in run.scenario["vpps"]:
            yield f"market_share.{vpp}", shares.get(vpp, 0)
        yield "market_concentration", (shares**2).sum()


def _own_account(run: Run) -> Metrics:
    income, stations = net_income(run.ledger), run.scenario["stations"]
    drawn_kw = run.power.p_kw.groupby(run.power.agent).sum()
    for vpp, assets in run.agents.groupby("vpp"):
        priced = [n for n, s in stations.items() if s["vpp"] == vpp and s["price_per_kwh"] is None]
        yield f"profit_with_lots.{vpp}", income[income.index.isin([vpp, *priced])].sum()
        generation, demand = (
            drawn_kw[assets.agent[assets.kind.isin(kinds)]].sum()
            for kinds in (GENERATION_KINDS, DEMAND_KINDS)
        )
        if demand > 0:
            yield f"ssf.{vpp}", -generation / demand


def _predicted(run: Run) -> Metrics:
    """Ratios that pricing expected. Unlike its other figures, they do not add up over days."""
    for vpp, rows in run.workings[run.workings.stage == "pricing"].groupby("vpp"):
        plan = rows.pivot(index="time", columns="metric", values="value")
        if {"share", "arriving_kwh"} <= set(plan) and (total_kwh := plan.arriving_kwh.sum()) > 0:
            yield f"expected_market_share.{vpp}", plan.share @ plan.arriving_kwh / total_kwh
        if {"generation_kw", "demand_kw"} <= set(plan) and plan.demand_kw.sum() > 0:
            yield f"expected_ssf.{vpp}", plan.generation_kw.sum() / plan.demand_kw.sum()


METRICS = (_shares, _own_account, _predicted)
