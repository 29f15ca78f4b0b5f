"""The cheapest way to keep a swap station's batteries ready.

Batteries are handed out in rotation, fullest first, at the start of the slot in which a customer
is expected; each comes back as a typical empty one. For battery b in slot t:

    minimise    Σ h (λ[t] (c − d) + wear d) + penalty Σ short − worth Σ e[b,last]
    subject to  e[b,t] = e[b,t−1] + h (η c − d / η),   min ≤ e[b,t] ≤ capacity
                e[b,t] + short[b,t] ≥ ready    for the next slot's batteries and the spare ones
                Σ_b c ≤ limit,   Σ_b d ≤ limit

Energy left at the end is worth the mean price, so the horizon's end does not drain the stock.
"""

from dataclasses import dataclass

import numpy as np
import pulp

from vppsim.arrays import Floats, frozen
from vppsim.solvers.backend import Solver, values
from vppsim.solvers.battery import discharge_is_safe, shortfall_penalty


@dataclass(frozen=True)
class BatteryStock:
    """A swap station's batteries. Limits are for one battery, except `site_limit_kw`."""

    stored_kwh: Floats
    capacity_kwh: float
    min_kwh: float
    ready_kwh: float
    returned_kwh: float
    max_kw: float
    site_limit_kw: float
    efficiency: float
    wear_per_kwh: float


@dataclass(frozen=True)
class SwapSchedule:
    """Net power by battery (rows) and slot (columns)."""

    power_kw: Floats
    objective: float


def schedule_swap(
    stock: BatteryStock,
    hours: Floats,
    price_per_kwh: Floats,
    customers: Floats,
    spare_batteries: int,
    may_discharge: bool,
    solver: Solver,
) -> SwapSchedule:
    """`customers` is the number expected in each slot, which need not be whole."""
    count, eta = len(stock.stored_kwh), stock.efficiency
    line = np.argsort(-stock.stored_kwh, kind="stable").tolist()
    # Those of the first slot cannot be prepared for, so they count as coming in the second.
    served = np.concatenate([[0], np.round(np.cumsum(customers))[1:]]).astype(int).tolist()
    discharging = may_discharge & discharge_is_safe(price_per_kwh, eta**2, stock.wear_per_kwh)
    penalty = shortfall_penalty(price_per_kwh)

    model = pulp.LpProblem("swap")
    level = stock.stored_kwh.tolist()
    lowest = np.minimum(stock.stored_kwh, stock.min_kwh).tolist()
    costs, power = [], []
    for t, (h, price) in enumerate(zip(hours.tolist(), price_per_kwh.tolist(), strict=True)):
        for k in range(served[max(t - 1, 0)], served[t]):
            level[line[k % count]] = stock.returned_kwh
            lowest[line[k % count]] = min(stock.returned_kwh, stock.min_kwh)
        last_due = served[min(t + 1, len(hours) - 1)] + spare_batteries
        due = {line[k % count] for k in range(served[t], last_due)}
        charge = [model.add_variable(f"c_{b}_{t}", 0, stock.max_kw) for b in range(count)]
        discharge_kw = stock.max_kw * float(discharging[t])
        discharge = [model.add_variable(f"d_{b}_{t}", 0, discharge_kw) for b in range(count)]
        for b, (c, d) in enumerate(zip(charge, discharge, strict=True)):
            e = model.add_variable(f"e_{b}_{t}", lowest[b], stock.capacity_kwh)
            model += e == level[b] + h * eta * c - h / eta * d
            level[b] = e
            if b in due:
                short = model.add_variable(f"short_{b}_{t}", 0)
                model += e + short >= stock.ready_kwh
                costs.append(penalty * short)
        model += pulp.lpSum(charge) <= stock.site_limit_kw
        model += pulp.lpSum(discharge) <= stock.site_limit_kw
        costs.append(h * price * pulp.lpSum(charge))
        costs.append(h * (stock.wear_per_kwh - price) * pulp.lpSum(discharge))
        power.append((charge, discharge))
    worth_per_kwh = float(np.average(price_per_kwh, weights=hours))
    model += pulp.lpSum(costs) - worth_per_kwh * pulp.lpSum(level)
    objective = solver.solve(model)
    return SwapSchedule(frozen(np.array([values(c) - values(d) for c, d in power]).T), objective)
