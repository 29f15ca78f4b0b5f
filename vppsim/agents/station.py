"""The charging station: a parking lot with chargers and a site limit."""

from dataclasses import replace

import numpy as np
import simpy

from vppsim.agents.customer import LotOperator, curtailed
from vppsim.agents.incentive_desk import IncentiveDesk
from vppsim.agents.sessions import Sessions, spare_kwh
from vppsim.agents.strategies.charging import ChargingObservation, ChargingStrategy, CostMin
from vppsim.agents.strategies.choice import LotOffer
from vppsim.agents.strategies.incentive import IncentiveStrategy
from vppsim.agents.strategies.purchase import PurchaseObservation, PurchaseStrategy
from vppsim.agents.validation import numbers, site_powers
from vppsim.agents.world import World
from vppsim.arrays import Floats, Ints, frozen
from vppsim.environment.clock import DAY_S, HOUR_S, Day
from vppsim.environment.trips import Trips
from vppsim.results.tables import NEVER
from vppsim.solvers.fleet import Fleet
from vppsim.solvers.flexibility import Stays


class ChargingStation(LotOperator):
    """Sets each EV's power once an interval, and meters the exact time that it was plugged in."""

    def __init__(self, model: World, name: str, sessions: Sessions, surveyed: Trips) -> None:
        settings = model.scenario.stations[name]
        size = settings.size(model.scenario.ev_owners.count)
        super().__init__(model, name, settings, "stations", *size)
        # A Resource searches the list of its users at each release, which large lots cannot afford.
        self.chargers = simpy.Container(model.env, max(self.places, 1), init=self.places)
        self.charging = self.adopt(ChargingStrategy, settings.charging)
        self.purchase = self.adopt(PurchaseStrategy, settings.purchase)
        self.incentive = self.adopt(IncentiveStrategy, settings.incentive)
        self.desk: IncentiveDesk | None = None
        if self.incentive.asks_owners:
            self.desk = IncentiveDesk(self, self.incentive, sessions, surveyed)
            if not self.charging.follows_prices:
                model.tell_user(
                    f"charging = {settings.charging.name} ignores prices, so a station with an "
                    "incentive uses cost_min instead."
                )
                self.charging = CostMin()
        self._charger_kw = settings.charger_kw
        self._sessions, self._surveyed = sessions, surveyed
        self._rows: Ints = np.empty(0, dtype=np.int64)  # plugged in when the interval opened
        self._newcomers: list[int] = []
        self._seen: list[int] = []
        self._typical: Fleet  # as of its last plan
        self._headroom_kw = 0.0
        self._takes_newcomers = False
        self._occupancy = np.zeros((2, model.clock.intervals), dtype=np.int64)

    def offer(self) -> LotOffer:
        """What it shows to a passing owner."""
        free, queued = int(self.chargers.level), len(self.chargers.get_queue)
        return LotOffer(self.name, self.model.posted_price(self.name), free, queued, False)

    def plug_in(self, row: int) -> None:
        """Start an EV on what is left of the site limit, until the next decision."""
        model, book = self.model, self._sessions
        book.plugged_s[row] = model.env.now
        self._newcomers.append(row)
        self._seen.append(row)
        departure_s, end_s = int(book.trips.departure_s[row]), model.clock.time_s(model.now + 1)
        if not self._takes_newcomers or departure_s <= model.env.now:
            return
        rated_kw = min(book.max_kw[row], self._charger_kw)
        wanted_kwh = float(book.remaining_kwh(row))
        if self.desk:
            wanted_kwh = self.desk.first_kwh(row)
        elif self.charging.follows_prices:
            wanted_kwh -= rated_kw * max(departure_s - end_s, 0) / HOUR_S
        hours = (min(departure_s, end_s) - model.env.now) / HOUR_S
        book.power_kw[row] = max(min(rated_kw, wanted_kwh / hours, self._headroom_kw), 0)
        self._headroom_kw -= book.power_kw[row]

    def unplug(self, row: int) -> None:
        """Its power is free for the next newcomer. Its energy is metered with the interval."""
        self._headroom_kw += max(self._sessions.power_kw[row], 0)

    def open_interval(self) -> None:
        model, book = self.model, self._sessions
        rows = self._with_newcomers()
        self._rows = rows = rows[book.left_s[rows] == NEVER]
        self._headroom_kw, self._takes_newcomers = self.site_limit_kw, True
        if not len(rows):
            return
        evs = self._fleet(
            np.zeros(len(rows)),
            (book.trips.departure_s[rows] - model.env.now) / HOUR_S,
            book.remaining_kwh(rows),
            book.spare_kwh[rows] + book.progress_kwh[rows],
            book.max_kw[rows],
            book.allows_v2g[rows],
        )
        hours = np.minimum(evs.departure_hours, model.clock.step_hours)
        max_kw = np.minimum(evs.max_kw, evs.needed_kwh / hours)
        min_kw = -np.minimum(evs.max_discharge_kw, evs.spare_kwh * evs.round_trip / hours)
        price = self.desk.steering_price() if self.desk else model.price_outlook()
        slots = model.clock.rolling_slots(model.now, model.now + len(price))
        if self.desk and max_kw.sum() <= self.site_limit_kw:
            min_kw = np.where(self.desk.refused(rows), max_kw, min_kw)
        observation = ChargingObservation(
            **self.basics(),
            session=frozen(rows),
            evs=evs,
            min_kw=frozen(min_kw),
            max_kw=frozen(max_kw),
            site_limit_kw=self.site_limit_kw,
            price_per_kwh=frozen(price),
            slots=slots,
            shifting=self.desk.shifting(rows, slots) if self.desk else None,
            coming=self._coming() if self.desk else None,
        )
        book.power_kw[rows] = power_kw = self.ask(
            self.charging,
            observation,
            lambda kw: site_powers(kw, min_kw, max_kw, self.site_limit_kw),
        )
        self._headroom_kw -= np.maximum(power_kw, 0).sum()

    def scheduled_kw(self) -> float:
        return float(self._sessions.power_kw[self._rows] @ self._share_of_interval(self._rows))

    def curtail(self, cut_kw: float) -> None:
        book, rows = self._sessions, self._rows
        book.power_kw[rows] = curtailed(book.power_kw[rows], self._share_of_interval(rows), cut_kw)
        self._takes_newcomers = False

    def close_interval(self) -> float:
        model, book = self.model, self._sessions
        self._rows = rows = self._with_newcomers()
        mean_kw = book.power_kw[rows] * self._share_of_interval(rows)
        energy_kwh = mean_kw * model.clock.step_hours
        book.meter(rows, energy_kwh)
        self._takes_newcomers = False
        self._occupancy[:, model.now] = (
            self.places - self.chargers.level,
            len(self.chargers.get_queue),
        )
        if model.recording:
            if self.desk:
                self.desk.meter(rows, energy_kwh)
            active, time_s = energy_kwh != 0, model.clock.time_s(model.now)
            model.recorder.add(
                "charging", time=time_s, session=rows[active], energy_kwh=energy_kwh[active]
            )
        return float(mean_kw.sum())

    def plan_day(self, day: Day, now: int) -> None:
        periods, limit_kw = self.model.conditions.periods(len(day)), self.site_limit_kw
        price = frozen(periods.mean(self.model.forecaster.price_per_kwh(now, day.start, day.stop)))
        self._typical = evs = self._typical_evs()
        shifting = None
        if self.desk:
            self.desk.post(day, price)
            stays = Stays(evs.arrival_hours, evs.departure_hours, evs.needed_kwh, evs.max_kw)
            price, shifting = self.desk.typical(stays, day, price)
        observation = PurchaseObservation(
            **self.basics(day),
            typical=evs,
            site_limit_kw=limit_kw,
            follows_prices=self.charging.follows_prices,
            periods=periods,
            price_per_kwh=price,
            shifting=shifting,
        )
        plan_kw = self.ask(
            self.purchase,
            observation,
            lambda kw: numbers(kw, "the purchase in kW", (len(periods),), -limit_kw, limit_kw),
        )
        self._plan_kw[day.span] = periods.spread(plan_kw)

    def close_day(self, day: Day) -> None:
        """Record the day's occupancy."""
        plugged, queued = self._occupancy[:, day.span]
        time_s = self.model.times_s(day)
        self.model.recorder.add(
            "lots", time=time_s, station=self.name, plugged=plugged, queued=queued
        )

    def _with_newcomers(self) -> Ints:
        rows = np.concatenate([self._rows, np.array(self._newcomers, dtype=np.int64)])
        self._newcomers.clear()
        return rows

    def _share_of_interval(self, rows: Ints) -> Floats:
        clock, book = self.model.clock, self._sessions
        start_s = clock.time_s(self.model.now)
        end_s = np.minimum(book.trips.departure_s[rows], start_s + clock.step_s)
        return (end_s - np.maximum(book.plugged_s[rows], start_s)) / clock.step_s

    def _coming(self) -> Fleet:
        """The typical EVs at their next arrival. None of them takes power in this interval."""
        evs, clock = self._typical, self.model.clock
        time = clock.local(self.model.env.now)
        since_hours = (time.hour + time.minute / 60 - evs.arrival_hours) % 24
        arrival_hours = np.maximum(24 - since_hours, clock.step_hours)
        departure_hours = arrival_hours + evs.departure_hours - evs.arrival_hours
        return replace(
            evs, arrival_hours=frozen(arrival_hours), departure_hours=frozen(departure_hours)
        )

    def _typical_evs(self) -> Fleet:
        """Its own custom of the last 24 hours, or the survey while it has not run that long."""
        model, book, clock = self.model, self._sessions, self.model.clock
        since_s = model.env.now - DAY_S
        if since_s >= clock.time_s(clock.warm_up_start):
            trips, rows = book.trips, np.array(self._seen, dtype=np.int64)
            rows = rows[trips.arrival_s[rows] >= since_s]
            self._seen = rows.tolist()
        else:
            trips, index = self._surveyed, list(model.scenario.stations).index(self.name)
            rows = np.flatnonzero((trips.population.home[trips.owner] == index) & (self.places > 0))
        arrival_hours = clock.wall_clock_s(trips.arrival_s[rows]) % DAY_S / HOUR_S
        return self._fleet(
            arrival_hours,
            arrival_hours + (trips.departure_s - trips.arrival_s)[rows] / HOUR_S,
            trips.needed_kwh[rows],
            spare_kwh(trips, model.scenario.ev_owners)[rows],
            trips.population.max_kw[trips.owner[rows]],
            trips.population.allows_v2g[trips.owner[rows]],
        )

    def _fleet(
        self,
        arrival_hours: Floats,
        departure_hours: Floats,
        needed_kwh: Floats,
        spare_kwh: Floats,
        vehicle_kw: Floats,
        allows_v2g: np.ndarray,
    ) -> Fleet:
        rated_kw, book = np.minimum(vehicle_kw, self._charger_kw), self._sessions
        return Fleet(
            arrival_hours=frozen(arrival_hours),
            departure_hours=frozen(departure_hours),
            needed_kwh=frozen(needed_kwh),
            spare_kwh=frozen(np.maximum(spare_kwh, 0)),
            max_kw=frozen(rated_kw),
            # No incentive programme buys the right to discharge.
            max_discharge_kw=frozen(rated_kw * (allows_v2g & (self.desk is None))),
            round_trip=frozen(np.full(len(rated_kw), book.round_trip)),
            wear_per_kwh=frozen(np.full(len(rated_kw), book.wear_per_kwh)),
        )
