"""Rules and due payments for metered assets and their stores of energy."""

from vppsim.results.audit.findings import Findings, agree, by
from vppsim.results.audit.lookups import Payments, batteries, payments, units
from vppsim.results.run import Run
from vppsim.results.tables import SUPPLIERS


def labelled(run: Run) -> Findings:
    """Each meter reading has its asset's kind and bus."""
    power, assets = run.power, run.agents.set_index("agent")
    wrong = (power.kind != power.agent.map(assets.kind)) | (
        power.bus != power.agent.map(assets.bus)
    )
    count = by(power, wrong, "time", "agent")
    yield from agree("a reading has its asset's kind and bus", count, 0 * count)


def stores_balance(run: Run) -> Findings:
    """Batteries hold what their meters, their losses and the swaps leave in them."""
    stores = run.stores.sort_values("time", kind="stable")
    power = run.power[run.power.agent.isin(stores.agent)]
    yield from agree(
        "a store's meter is charge less discharge, in kWh",
        by(power, power.p_kw * run.step_hours, "time", "agent"),
        by(stores, stores.charged_kwh - stores.discharged_kwh, "time", "agent"),
    )
    eta = stores.agent.map({name: unit["efficiency"] for name, unit in batteries(run).items()})
    gained = stores.charged_kwh * eta - stores.discharged_kwh / eta
    yield from agree(
        "what leaves a store unmetered is swapped, in kWh",
        by(stores, stores.opening_kwh + gained - stores.closing_kwh, "time", "agent"),
        by(run.swaps, run.swaps.energy_kwh, "time", "station"),
    )
    before = stores.closing_kwh.groupby(stores.agent).shift().fillna(stores.opening_kwh)
    opening, due = (by(stores, kwh, "time", "agent") for kwh in (stores.opening_kwh, before))
    yield from agree("a store opens as it closed, in kWh", opening, due)


def _upkeep(run: Run) -> Payments:
    party = run.agents.set_index("agent").party
    for name, unit in units(run, "thermal").items():
        rows = run.power[run.power.agent == name].sort_values("time")
        kw = -rows.p_kw
        hourly = unit["cost_per_kwh"] * kw + unit["quadratic_cost_per_kw2_hour"] * kw**2
        hourly += unit["fixed_cost_per_hour"] * (kw > 0)
        yield payments(rows.time, party[name], SUPPLIERS, "fuel", hourly * run.step_hours)
        started = (kw > 0) & (kw.shift(fill_value=unit["initial_kw"]) == 0)
        yield payments(rows.time, party[name], SUPPLIERS, "start", started * unit["start_cost"])
    for name, plant in (units(run, "wind") | units(run, "pv")).items():
        if plant["cost_per_kwh"]:
            rows = run.power[run.power.agent == name]
            cost = -rows.p_kw * run.step_hours * plant["cost_per_kwh"]
            yield payments(rows.time, party[name], SUPPLIERS, "upkeep", cost)
    stores = run.stores
    rate = stores.agent.map({name: unit["wear_per_kwh"] for name, unit in batteries(run).items()})
    wear = stores.discharged_kwh * rate
    yield payments(stores.time, stores.agent.map(party), SUPPLIERS, "wear", wear)


RULES = (labelled, stores_balance)
PAYMENTS = (_upkeep,)
