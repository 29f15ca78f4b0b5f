"""Rules and due payments for prices, positions and payments."""

from vppsim.results.audit.coalitions import imbalances
from vppsim.results.audit.findings import Findings, agree, by
from vppsim.results.audit.lookups import Payments, payments, posted_price
from vppsim.results.metrics.trading import sold_locally_kw
from vppsim.results.run import Run
from vppsim.results.tables import DAY_AHEAD, MARKET, REAL_TIME


def vpps_balance(run: Run) -> Findings:
    """A VPP delivers what its meters show, and its imbalance is the rest of its contracts."""
    positions = run.positions
    power = run.power.assign(vpp=run.power.agent.map(run.agents.set_index("agent").vpp))
    metered = by(positions, positions.metered_kw, "time", "vpp")
    yield from agree(
        "a VPP delivers by its meters, in kW", metered, -by(power, power.p_kw, "time", "vpp")
    )
    yield from agree(
        "imbalance is delivery less contracts, in kW",
        by(positions, positions.imbalance_kw, "time", "vpp"),
        metered
        - by(positions, positions.day_ahead_kw + positions.reserve_called_kw, "time", "vpp"),
    )


def reserve_follows_the_contract(run: Run) -> Findings:
    """Calls stay within a share of the dispatchable power, and delivery is read off the meters."""
    positions, plant = run.positions, run.agents[run.agents.kind.isin(("thermal", "storage"))]
    dispatchable_kw = positions.vpp.map(plant.capacity_kw.groupby(plant.vpp).sum()).fillna(0)
    contract_kw = run.scenario["market"]["reserve"]["share"] * dispatchable_kw
    called_kw = positions.reserve_called_kw
    direction = (called_kw > 0) * 2 - 1
    moved_kw = direction * (positions.metered_kw - positions.day_ahead_kw)
    for rule, saved, due in (
        ("a reserve contract is its share of the plant", "contract", contract_kw),
        ("a call is within the contract", "called", called_kw.clip(-contract_kw, contract_kw)),
        (
            "reserve is delivered by the meters",
            "delivered",
            direction * moved_kw.clip(0, called_kw.abs()),
        ),
    ):
        yield from agree(
            f"{rule}, in kW",
            by(positions, positions[f"reserve_{saved}_kw"], "time", "vpp"),
            by(positions, due, "time", "vpp"),
        )


def imbalance_prices_follow_the_rule(run: Run) -> Findings:
    """Unless published prices replace it."""
    prices, market = run.prices.assign(agent="market"), run.scenario["market"]
    price = prices.day_ahead_per_mwh
    for side, factor in (("up", "deficit_factor"), ("down", "surplus_factor")):
        if market[f"{side}_prices"]["file"] is None:
            due = by(prices, price + (market[factor] - 1) * price.abs(), "time", "agent")
            saved = by(prices, prices[f"{side}_per_mwh"], "time", "agent")
            yield from agree(f"the {side} price follows the day-ahead price", saved, due)


def _wholesale(run: Run) -> Payments:
    rows = run.positions.merge(run.prices)
    bought_kwh = (sold_locally_kw(run, rows, DAY_AHEAD) - rows.day_ahead_kw) * run.step_hours
    cost = bought_kwh * rows.day_ahead_per_mwh / 1000
    yield payments(rows.time, rows.vpp, MARKET, "day_ahead", cost, bought_kwh)
    fee_per_kwh = run.scenario["market"]["import_fee_per_mwh"] / 1000
    fee = bought_kwh.clip(lower=0) * fee_per_kwh
    yield payments(rows.time, rows.vpp, MARKET, "import_fee", fee)
    called_kwh = rows.reserve_called_kw * run.step_hours
    income = called_kwh * rows.day_ahead_per_mwh / 1000
    yield payments(rows.time, MARKET, rows.vpp, "reserve", income, called_kwh)
    rate = run.scenario["market"]["reserve"]["capacity_price_per_mw_hour"]
    fee = rows.reserve_contract_kw / 1000 * rate * run.step_hours
    yield payments(rows.time, MARKET, rows.vpp, "reserve_capacity", fee)
    rows = imbalances(run).merge(run.prices)
    deficit_kwh = (sold_locally_kw(run, rows, REAL_TIME) - rows.imbalance_kw) * run.step_hours
    cost = deficit_kwh * rows.up_per_mwh.where(deficit_kwh > 0, rows.down_per_mwh) / 1000
    yield payments(rows.time, rows.vpp, MARKET, "imbalance", cost, deficit_kwh)
    fee = deficit_kwh.clip(lower=0) * fee_per_kwh
    yield payments(rows.time, rows.vpp, MARKET, "import_fee", fee)


def _supply(run: Run) -> Payments:
    rows = run.power.merge(run.agents[["agent", "vpp"]]).merge(run.prices)
    rows["kwh"] = rows.p_kw * run.step_hours
    homes = rows[rows.kind == "consumer"]
    cost = homes.kwh * posted_price(run, homes.time, homes.vpp)
    yield payments(homes.time, homes.agent, homes.vpp, "retail", cost, homes.kwh)
    lots = rows[rows.kind.isin(("charging_station", "swap_station"))]
    cost = lots.kwh * lots.day_ahead_per_mwh / 1000
    yield payments(lots.time, lots.agent, lots.vpp, "supply", cost, lots.kwh)


RULES = (vpps_balance, reserve_follows_the_contract, imbalance_prices_follow_the_rule)
PAYMENTS = (_wholesale, _supply)
