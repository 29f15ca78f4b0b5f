"""Rules and due payments for the hubs of an incentive programme."""

import pandas as pd

from vppsim.results.audit.findings import Findings, agree, by
from vppsim.results.audit.lookups import Payments, payments, posted_price
from vppsim.results.run import Run
from vppsim.results.tables import GRID, LOT_KINDS


def _members(run: Run) -> pd.DataFrame:
    """The readings of each hub's assets, with its terms; those are empty if a row is lost."""
    pricing = {name: vpp["pricing"] for name, vpp in run.scenario["vpps"].items()}
    own = [n for n, p in pricing.items() if isinstance(p, dict) and p["name"] == "utopia_tracking"]
    own += run.hubs.vpp.unique().tolist()  # a user's subclass has another name
    assets = run.agents[run.agents.vpp.isin(own) & run.agents.kind.isin((*LOT_KINDS, "pv"))]
    hubs = assets[assets.kind != "pv"][["vpp", "bus"]].drop_duplicates()
    rows = run.power.merge(assets.merge(hubs)[["agent", "vpp"]]).merge(run.prices)
    return rows.merge(run.hubs, "left").assign(kwh=lambda joined: joined.p_kw * run.step_hours)


def stations_post_the_incentive_price(run: Run) -> Findings:
    """Unless they have a fixed price."""
    sites = run.scenario["stations"] | run.scenario["swap_stations"]
    rows = _members(run)
    rows = rows[rows.agent.isin([name for name in sites if sites[name]["price_per_kwh"] is None])]
    if len(rows):
        yield from agree(
            "a hub's station posts the incentive price",
            by(rows, posted_price(run, rows.time, rows.agent), "time", "agent"),
            by(rows, rows.incentive_per_kwh, "time", "agent"),
        )


def _hubs(run: Run) -> Payments:
    rows = _members(run)
    lots = rows[rows.kind != "pv"]
    rebate = lots.kwh * (lots.day_ahead_per_mwh / 1000 - lots.incentive_per_kwh)
    yield payments(lots.time, lots.vpp, lots.agent, "hub_rebate", rebate)
    rows["kwh"] = (-rows.groupby(["time", "vpp", "bus"]).kwh.transform("sum")).clip(lower=0)
    fed = rows.drop_duplicates(["time", "vpp", "bus"])
    fed = fed.assign(paid=fed.kwh * fed.incentive_per_kwh, worth=fed.kwh * fed.day_ahead_per_mwh)
    sums = fed.groupby(["time", "vpp"], as_index=False)[["kwh", "paid", "worth"]].sum()
    yield payments(sums.time, GRID, sums.vpp, "hub_export", sums.paid, sums.kwh)
    yield payments(sums.time, sums.vpp, GRID, "hub_resale", sums.worth / 1000, sums.kwh)


RULES = (stations_post_the_incentive_price,)
PAYMENTS = (_hubs,)
