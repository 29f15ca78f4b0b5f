"""The cheapest way for a consumer to move load within a day.

minimise    Σ h (tariff[t] (up − down) + discomfort · down)
subject to  0 ≤ up[t], down[t] ≤ flexible[t]
            Σ h (up − down) = 0,   Σ h down ≤ max_moved
"""

from dataclasses import dataclass

import pulp

from vppsim.arrays import Floats
from vppsim.solvers.backend import Solver, values


@dataclass(frozen=True)
class LoadShift:
    """The change of load in each slot, and what it saves net of discomfort."""

    shift_kw: Floats
    saving: float


def shift_load(
    flexible_kw: Floats,
    hours: Floats,
    tariff_per_kwh: Floats,
    discomfort_per_kwh: float,
    max_moved_kwh: float,
    solver: Solver,
) -> LoadShift:
    """Move load to cheap slots, keeping the day's energy."""
    model = pulp.LpProblem("load_shift")
    up = [model.add_variable(f"up_{t}", 0, kw) for t, kw in enumerate(flexible_kw.tolist())]
    down = [model.add_variable(f"down_{t}", 0, kw) for t, kw in enumerate(flexible_kw.tolist())]
    shift = [more - less for more, less in zip(up, down, strict=True)]
    moved_kwh = pulp.lpDot(hours.tolist(), down)
    model += pulp.lpDot((hours * tariff_per_kwh).tolist(), shift) + discomfort_per_kwh * moved_kwh
    model += pulp.lpDot(hours.tolist(), shift) == 0
    model += moved_kwh <= max_moved_kwh
    cost = solver.solve(model)
    return LoadShift(values(shift), -cost)
