"""Thermal units as arrays, and the changes of commitment that are worth trying."""

from collections.abc import Iterator, Sequence

import numpy as np

from vppsim.arrays import Bools, Floats
from vppsim.solvers.thermal import CHORDS, ThermalUnit


class Units:
    """A row for each unit. `running` says by unit and interval which are on."""

    def __init__(self, units: Sequence[ThermalUnit], hours: float) -> None:
        self._hours = hours
        rows = [
            (
                *(u.min_kw, u.max_kw, u.output_kw, u.cost_per_hour(u.min_kw), u.start_cost),
                *(u.ramp_up_kw_per_hour * hours, u.ramp_down_kw_per_hour * hours),
                *(u.start_step_kw(hours), u.stop_step_kw(hours)),
                *(u.cost_per_kwh, u.quadratic_cost_per_kw2_hour),
            )
            for u in units
        ]
        columns = np.reshape(rows, (-1, 11)).T[:, :, None]
        self.min_kw, max_kw, output_kw, self._idling_per_hour, self._start_cost = columns[:5]
        self._up_kw, self._down_kw, start_kw, stop_kw = np.minimum(columns[5:9], max_kw)
        self._start_kw, self._stop_kw = start_kw - self.min_kw, stop_kw - self.min_kw
        self._was_on, self._above_kw = output_kw > 0, np.maximum(output_kw - self.min_kw, 0)
        points_kw = self.min_kw + (max_kw - self.min_kw) * np.linspace(0, 1, CHORDS + 1)
        self.width_kw = np.diff(points_kw)
        self.slope = columns[9] + columns[10] * (points_kw[:, :-1] + points_kw[:, 1:])

    def __len__(self) -> int:
        return len(self.min_kw)

    def must_run(self, slots: int) -> Bools:
        """The intervals that each unit needs to ramp down to where it can stop."""
        left_kw = self._above_kw - self._down_kw * np.arange(slots)
        return left_kw > self._stop_kw + 1e-8

    def pays(self, price_per_kwh: Floats) -> Bools:
        """Where running would earn more than it costs, ramps apart."""
        return self._net_cost_per_hour(price_per_kwh, price_per_kwh[None]) < 0

    def ramps_kw(self, running: Bools) -> Floats:
        """The least and the most by which the output above the minimum may change."""
        falls = np.where(running, self._down_kw, self._stop_kw)
        bounds = np.array([-falls, np.where(self._before(running), self._up_kw, self._start_kw)])
        bounds[:, :, :1] += self._above_kw
        return bounds

    def idling_cost(self, running: Bools) -> float:
        """Starts, and the fuel at minimum output."""
        return float((self._idling_per_hour * running).sum() * self._hours + self._starts(running))

    def least_net_cost(self, running: Bools, price_per_kwh: Floats, ramp_duals: Floats) -> float:
        """A lower bound on cost less sales at these prices, whatever the duals of the ramps."""
        if not len(self):
            return 0.0
        worth = price_per_kwh + ramp_duals
        worth[:, :-1] -= ramp_duals[:, 1:]
        ramps = (ramp_duals * self.ramps_kw(running)).min(axis=0).sum()
        hourly = (self._net_cost_per_hour(price_per_kwh, worth) * running).sum() + ramps
        return float(hourly * self._hours + self._starts(running))

    def neighbours(self, running: Bools, price_per_kwh: Floats) -> Iterator[Bools]:
        """Commitments that differ for one unit in one stretch.

        A start or stop moves by one interval, or a stretch that is at odds with the prices is
        switched: all of it, either half, or the whole spell on or off in which it lies.
        """
        slots = running.shape[1]
        must_run, pays = self.must_run(slots), self.pays(price_per_kwh)
        switches = running != self._before(running)
        for k, odd in enumerate((pays != running) & ~must_run):
            edges = np.flatnonzero(switches[k]).tolist()
            spans = {(t + shift, t + shift + 1) for t in edges for shift in (-1, 0)}
            ends = np.flatnonzero(np.diff(odd * (1 + running[k]), prepend=0, append=0)).tolist()
            for start, stop in zip(ends, ends[1:], strict=False):
                if odd[start]:
                    middle = (start + stop) // 2
                    spell_start = max([0, *(t for t in edges if t <= start)])
                    spell_stop = min([slots, *(t for t in edges if t >= stop)])
                    spans |= {(start, stop), (start, middle), (middle, stop)}
                    spans |= {(spell_start, stop), (start, spell_stop), (spell_start, spell_stop)}
            for start, stop in sorted(spans):
                if 0 <= start < stop and not must_run[k, stop - 1]:
                    changed = running.copy()
                    changed[k, start:stop] = ~running[k, start:stop] | must_run[k, start:stop]
                    yield changed

    def _before(self, running: Bools) -> Bools:
        return np.concatenate([self._was_on, running[:, :-1]], axis=1)

    def _starts(self, running: Bools) -> float:
        return float((self._start_cost * (running & ~self._before(running))).sum())

    def _net_cost_per_hour(self, price_per_kwh: Floats, worth_per_kwh: Floats) -> Floats:
        margins = np.minimum(self.slope[:, None] - worth_per_kwh[:, :, None], 0)
        above = (margins * self.width_kw[:, None]).sum(axis=2)
        return self._idling_per_hour - price_per_kwh * self.min_kw + above
