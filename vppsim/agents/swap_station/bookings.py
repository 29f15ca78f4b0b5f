"""A swap station's booked swaps, and the orders that its VPP sends back for its batteries."""

import numpy as np

from vppsim.agents.world import World
from vppsim.arrays import Bools, Floats
from vppsim.environment.clock import HOUR_S, Day, instants_s
from vppsim.environment.streams import generator, quantiles
from vppsim.solvers.hubs.problem import Bookings
from vppsim.solvers.slots import Slots
from vppsim.solvers.swap import BatteryStock


class SwapBookings:
    """A battery has at most one booking a day, which is known from the day before.

    `due_s` and `returned_soc` have a row a day and a column a battery. No booking is infinity.
    """

    def __init__(self, model: World, station: str) -> None:
        self._model, settings = model, model.scenario.swap_stations[station]
        clock, count = model.clock, settings.batteries
        self.a_day = round(settings.booked_share * count)
        self.due_s = np.full((len(clock.days), count), np.inf)
        self.returned_soc = np.zeros(self.due_s.shape)
        for row, day in enumerate(clock.days if self.a_day else ()):
            uniform = generator(model.scenario.seed, f"swap_bookings/{station}/{day.date}")
            turn, when, soc = uniform.random((count, 3)).T
            hours = quantiles(settings.arrival_hour, when, ceiling=24)
            booked = turn.argsort()[: self.a_day]
            self.due_s[row, booked] = instants_s(day.date, hours, clock.zone)[booked]
            self.returned_soc[row] = quantiles(settings.returned_soc, soc, settings.ready_soc)
        # By a day's first interval: each battery's power in each interval.
        self._orders: dict[int, Floats] = {}

    def hours_left(self) -> Floats:
        """The time until each battery's next booking, of those that are known."""
        model, clock = self._model, self._model.clock
        if not self.a_day:
            return self.due_s[0]
        known = self._row(clock.day_of(model.board.published_until - 1)) + 1
        return (self.due_s[max(known - 2, 0) : known].min(axis=0) - model.env.now) / HOUR_S

    def reserved(self) -> Bools:
        """The batteries whose customers are still to come today."""
        row = self._row(self._model.clock.day_of(self._model.now))
        return np.isfinite(self.due_s[max(row, 0)]) & (row >= 0)

    def stays(self, day: Day, stock: BatteryStock, dark: Bools) -> Bookings:
        """Each battery from midnight, when it is ready; then each one that a customer leaves."""
        battery, start, end = self._spans(day)
        capacity, ready, lowest, max_kw = (
            stock.each(value)[battery]
            for value in (stock.capacity_kwh, stock.ready_kwh, stock.min_kwh, stock.max_kw)
        )
        returned_kwh = self.returned_soc[self._row(day), battery] * capacity
        first_kwh = np.where(np.arange(len(battery)) < len(stock.stored_kwh), ready, returned_kwh)
        none = np.zeros(len(battery))
        return Bookings(
            start_hours=start,
            end_hours=end,
            needed_kwh=(ready - first_kwh) / stock.efficiency,
            spare_kwh=np.maximum(first_kwh - lowest, 0) / stock.efficiency,
            max_kw=max_kw,
            round_trip=none + stock.efficiency**2,
            may_discharge=np.tile(dark, (len(battery), 1)),
            early_kwh=np.zeros((len(battery), len(dark))),
            is_ev=none > 0,
            full_soc=ready / capacity,
            kwh_per_soc=capacity / stock.efficiency,
            cycle_cost=none,
            wear_exponent=none + 1,
        )

    def take_orders(self, day: Day, power_kw: Floats) -> Floats:
        """Keep the powers of `stays` by period, and return the station's mean in each interval."""
        clock, (battery, start, end) = self._model.clock, self._spans(day)
        share = Slots.intervals(len(day), clock.step_hours).overlap_hours(start, end)
        share /= clock.step_hours
        spread_kw = self._model.conditions.periods(len(day)).spread(power_kw)
        self._orders[day.start] = orders_kw = np.zeros((self.due_s.shape[1], len(day)))
        np.add.at(orders_kw, battery, spread_kw * (share > 1e-9))
        self._orders.pop(clock.day_of(day.start, -2).start, None)
        return (spread_kw * share).sum(axis=0)

    def has_orders(self, day: Day) -> bool:
        """Whether its VPP has scheduled the day."""
        return day.start in self._orders

    def planned_kw(self) -> Floats:
        """Each battery's order for this interval; NaN if it has none."""
        day = self._model.clock.day_of(self._model.now)
        if not self.has_orders(day):
            return np.full(self.due_s.shape[1], np.nan)
        return self._orders[day.start][:, self._model.now - day.start]

    def drop_orders(self, batteries: int | Bools) -> None:
        """These batteries are not as the programme took them to be, so today's orders lapse."""
        if self.has_orders(day := self._model.clock.day_of(self._model.now)):
            self._orders[day.start][batteries] = np.nan

    def _row(self, day: Day) -> int:
        return (day.date - self._model.clock.days[0].date).days

    def _spans(self, day: Day) -> tuple[np.ndarray, Floats, Floats]:
        """Each stay's battery, and the hours at which its steering starts and ends."""
        clock = self._model.clock
        due_s, day_hours = self.due_s[self._row(day)], len(day) * clock.step_hours
        due_s, booked = due_s - clock.time_s(day.start), np.flatnonzero(np.isfinite(due_s))
        return (
            np.append(np.arange(len(due_s)), booked),
            np.append(
                np.zeros(len(due_s)), np.ceil(due_s[booked] / clock.step_s) * clock.step_hours
            ),
            np.append(np.minimum(due_s / HOUR_S, day_hours), np.full(len(booked), day_hours)),
        )
