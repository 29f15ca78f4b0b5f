"""Metrics of prices, positions and payments."""

import pandas as pd

from vppsim.results.metrics.common import Metrics, net_income
from vppsim.results.run import Run
from vppsim.results.tables import GRID, LOT_KINDS, MARKET

_OPERATING_ITEMS = (
    "day_ahead",
    "reserve",
    "reserve_capacity",
    "imbalance",
    "fuel",
    "start",
    "wear",
    "upkeep",
    "import_fee",
    "local_day_ahead",
    "local_real_time",
)

ROWS = {
    "Market": {
        "Day-ahead price": "{mean_price_per_mwh:,.2f} {c}/MWh "
        "({min_price_per_mwh:,.2f} to {max_price_per_mwh:,.2f})",
        "VPPs' imbalance": "{imbalance_kwh:,.0f} kWh",
        "Reserve": "{reserve_called_kwh:,.0f} kWh called, {reserve_delivered_share:.1%} delivered",
    },
    "Costs": {
        "EV owners": "{owner_cost:,.2f} {c} ({owner_cost_per_kwh:.3f} {c}/kWh)",
        "Consumers": "{consumer_cost:,.2f} {c}",
        "Grid operator": "{grid_operator_cost:,.2f} {c}",
    },
}


def _market(run: Run) -> Metrics:
    price = run.prices.day_ahead_per_mwh
    yield "mean_price_per_mwh", price.mean()
    yield "min_price_per_mwh", price.min()
    yield "max_price_per_mwh", price.max()
    yield "imbalance_kwh", run.positions.imbalance_kw.abs().sum() * run.step_hours


def _money(run: Run) -> Metrics:
    ledger, agents, income = run.ledger, run.agents, net_income(run.ledger)

    def total(parties: list[str] | pd.Series) -> float:
        return float(income[income.index.isin(parties)].sum())

    vpps = list(run.scenario["vpps"])
    yield "vpp_profit", total(vpps)
    yield "station_profit", total(agents.agent[agents.kind == "charging_station"])
    yield "swap_station_profit", total(agents.agent[agents.kind == "swap_station"])
    yield "consumer_cost", -total(agents.agent[agents.kind == "consumer"])
    yield "owner_cost", -total(run.sessions.ev)
    if (delivered_kwh := run.sessions.delivered_kwh.sum()) > 0:
        yield "owner_cost_per_kwh", -total(run.sessions.ev) / delivered_kwh
    yield "grid_operator_cost", -total([GRID])
    yield "wholesale_cost", total([MARKET])
    yield "fuel_cost", ledger.amount[ledger.item.isin(("fuel", "start"))].sum()
    for party in [*vpps, *agents.agent[agents.kind.isin(LOT_KINDS)]]:
        yield f"profit.{party}", income.get(party, 0)
    operating = net_income(ledger[ledger.item.isin(_OPERATING_ITEMS)])
    for vpp in vpps:
        yield f"operating_profit.{vpp}", operating.get(vpp, 0)


def _settlement(run: Run) -> Metrics:
    ledger, positions = run.ledger, run.positions
    paid_out = ledger.amount.where(ledger.payer == MARKET, -ledger.amount)
    yield "market_revenue", paid_out[ledger.item == "day_ahead"].sum()
    yield "deviation_cost", -paid_out[ledger.item == "imbalance"].sum()
    if positions.reserve_contract_kw.any():
        yield "reserve_revenue", paid_out[ledger.item.isin(("reserve", "reserve_capacity"))].sum()
        called_kw = positions.reserve_called_kw.abs().sum()
        yield "reserve_called_kwh", called_kw * run.step_hours
        if called_kw:
            yield "reserve_delivered_share", positions.reserve_delivered_kw.abs().sum() / called_kw


def _expectations(run: Run) -> Metrics:
    for (metric, agent), value in run.expectations.groupby(["metric", "agent"]).value.sum().items():
        yield f"expected_{metric}.{agent}", value


METRICS = (_market, _money, _settlement, _expectations)
