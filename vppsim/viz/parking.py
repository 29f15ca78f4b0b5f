"""What stands at each charger at the end of each interval, as a string of one letter a dot."""

import heapq
import math
from dataclasses import dataclass

import numpy as np
import pandas as pd

from vppsim.arrays import Floats, Ints
from vppsim.results.run import Run
from vppsim.viz.timeline import Timeline

CHARGING, DISCHARGING, PARKED, FREE, QUEUEING, READY, NOT_READY, NOTHING = "cdpfqrn "
NOBODY = -1
MOST_DOTS, QUEUE_DOTS = 120, 6
# Smaller energies are the solvers' rounding.
_IDLE_KWH = 1e-4


@dataclass(frozen=True)
class Parking:
    """`states` has the chargers and then the queue. `sessions` has the session behind each dot,
    unless a dot stands for several EVs.
    """

    evs_per_dot: int
    states: list[str]
    sessions: Ints | None


def per_dot(places: int) -> int:
    """How many chargers or batteries one dot stands for."""
    return max(math.ceil(places / MOST_DOTS), 1)


def parking(run: Run, timeline: Timeline, station: str, places: int) -> Parking:
    """The dots of one charging station."""
    visits = run.sessions[run.sessions.station == station].sort_values("arrival")
    energy = run.charging[run.charging.session.isin(visits.session)]
    energy = energy[energy.energy_kwh.abs() > _IDLE_KWH]
    if per_dot(places) > 1:
        lots = run.lots[run.lots.station == station]
        return _in_proportion(timeline, lots, visits, energy, places)
    chargers, queue = _chargers(timeline, visits, places), _queue(timeline, visits)
    letters = np.where(chargers == NOBODY, FREE, PARKED)
    steps = timeline.interval(energy.time)
    rows, dots = np.nonzero(chargers[steps] == energy.session.to_numpy()[:, None])
    charges = energy.energy_kwh.to_numpy()[rows] > 0
    letters[steps[rows], dots] = np.where(charges, CHARGING, DISCHARGING)
    letters = np.hstack([letters, np.where(queue == NOBODY, NOTHING, QUEUEING)])
    return Parking(1, ["".join(row) for row in letters], np.hstack([chargers, queue]))


def stock(ready: Floats, places: int) -> list[str]:
    """The dots of a swap station's batteries."""
    size = per_dot(places)
    dots = math.ceil(places / size)
    return [(READY * math.ceil(n / size)).ljust(dots, NOT_READY) for n in np.nan_to_num(ready)]


def _chargers(timeline: Timeline, visits: pd.DataFrame, places: int) -> Ints:
    """The run does not number chargers, so each EV takes the first that is free."""
    stays = visits[visits.plugged.notna()].sort_values("plugged", kind="stable")
    starts, stops = timeline.interval(stays.plugged).clip(0), timeline.interval(stays.left)
    sessions = np.full((len(timeline), places), NOBODY)
    free = list(range(places))
    taken: list[tuple[int, int]] = []
    for session, start, stop in zip(stays.session, starts.tolist(), stops.tolist(), strict=True):
        while taken and taken[0][0] <= start:
            heapq.heappush(free, heapq.heappop(taken)[1])
        if stop > start and free:
            charger = heapq.heappop(free)
            heapq.heappush(taken, (stop, charger))
            sessions[start:stop, charger] = session
    return sessions


def _queue(timeline: Timeline, visits: pd.DataFrame) -> Ints:
    starts = timeline.interval(visits.arrival).clip(0)
    stops = np.minimum(timeline.interval(visits.plugged), timeline.interval(visits.left))
    sessions = np.full((len(timeline), QUEUE_DOTS), NOBODY)
    waiting = np.zeros(len(timeline), dtype=int)
    for session, start, stop in zip(visits.session, starts, stops, strict=True):
        for step in range(start, stop):
            if waiting[step] < QUEUE_DOTS:
                sessions[step, waiting[step]] = session
                waiting[step] += 1
    return sessions


def _in_proportion(
    timeline: Timeline, lots: pd.DataFrame, visits: pd.DataFrame, energy: pd.DataFrame, places: int
) -> Parking:
    size = per_dot(places)
    left = pd.Series(timeline.interval(visits.left), visits.session)
    energy = energy[timeline.interval(energy.time) < left.reindex(energy.session).to_numpy()]
    counts = [
        timeline.totals(energy.time[energy.energy_kwh > 0]),
        timeline.totals(energy.time),
        timeline.totals(lots.time, lots.plugged),
        timeline.totals(lots.time, lots.queued),
    ]
    states = [
        (CHARGING * charging)
        .ljust(active, DISCHARGING)
        .ljust(plugged, PARKED)
        .ljust(math.ceil(places / size), FREE)
        + (QUEUEING * min(queued, QUEUE_DOTS)).ljust(QUEUE_DOTS, NOTHING)
        for charging, active, plugged, queued in np.ceil(np.array(counts).T / size).astype(int)
    ]
    return Parking(size, states, None)
