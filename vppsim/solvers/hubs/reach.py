"""The least that batteries must take now, if each is to be full in time."""

from dataclasses import replace

import numpy as np

from vppsim.arrays import Floats
from vppsim.solvers.backend import Solver
from vppsim.solvers.fleet import Fleet, schedule_fleet
from vppsim.solvers.hubs.priority import power_to_leave
from vppsim.solvers.slots import Slots


def own_floor_kw(fleet: Fleet, step_hours: float) -> Floats:
    """Each one's lowest power in this interval, if it can have its rated power from then on."""
    hours = np.minimum(fleet.departure_hours, step_hours)
    later_kwh = fleet.max_kw * (fleet.departure_hours - hours)
    floor_kw = power_to_leave(fleet.needed_kwh, later_kwh, hours, fleet.round_trip)
    return np.minimum(floor_kw, fleet.max_kw)


def joint_floor_kw(
    fleet: Fleet, wanted_kw: Floats, slots: Slots, limit_kw: Floats, solver: Solver
) -> Floats:
    """The same where they share `limit_kw` in each slot: the schedule that takes least now."""
    if fleet.max_kw.sum() <= limit_kw.min():
        return own_floor_kw(fleet, slots.step_hours)
    only_now = (np.arange(len(slots)) == 0).astype(float)
    fleet = replace(fleet, max_discharge_kw=np.maximum(-wanted_kw, 0), wear_per_kwh=0 * wanted_kw)
    return schedule_fleet(fleet, slots, only_now, limit_kw, solver).power_kw[:, 0]
