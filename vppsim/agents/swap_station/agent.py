"""The battery swap station."""

from collections import deque
from collections.abc import Generator
from typing import Any

import numpy as np
import simpy

from vppsim.agents.customer import LotOperator, curtailed
from vppsim.agents.store_log import StoreLog
from vppsim.agents.strategies.choice import LotOffer
from vppsim.agents.strategies.priority import PrioritySwap
from vppsim.agents.strategies.swap_charging import SwapObservation, SwapStrategy
from vppsim.agents.swap_station.bookings import SwapBookings
from vppsim.agents.validation import site_powers
from vppsim.agents.world import World
from vppsim.arrays import Bools, Floats, frozen
from vppsim.environment.clock import DAY_S, HOUR_S, Day, instants_s
from vppsim.environment.streams import generator, quantiles
from vppsim.results.tables import SWAP_CUSTOMERS
from vppsim.solvers.battery import FULL_KWH, power_range_kw, stored_change_kwh
from vppsim.solvers.fleet import Fleet
from vppsim.solvers.hubs.problem import Bookings
from vppsim.solvers.reach import above_floor, joint_floor_kw, own_floor_kw
from vppsim.solvers.swap import BatteryStock, schedule_swap


class SwapStation(LotOperator):
    """Holds individual batteries, and hands the fullest to each customer if it is ready.

    A battery that is booked is kept for its customer all that day.
    """

    def __init__(self, model: World, name: str) -> None:
        self._settings = settings = model.scenario.swap_stations[name]
        size = settings.batteries, settings.site_limit_kw
        super().__init__(model, name, settings, "swap_stations", *size)
        self.charging = self.adopt(SwapStrategy, settings.charging)
        self.ready_kwh = settings.ready_soc * settings.battery_kwh
        self._capacity_kwh: Floats | float = settings.battery_kwh
        self._max_kw: Floats | float = settings.charger_kw
        if settings.vehicle_batteries:
            models = [(v.battery_kwh, v.max_kw) for v in model.scenario.ev_owners.vehicles.values()]
            capacity_kwh, max_kw = np.resize(models, (settings.batteries, 2)).T
            self._capacity_kwh = frozen(capacity_kwh)
            self._max_kw = frozen(max_kw.clip(max=settings.charger_kw))
        self._ready_kwh = np.full(settings.batteries, settings.ready_soc) * self._capacity_kwh
        self.stored_kwh = self._ready_kwh.copy()
        self._bookings = SwapBookings(model, name)
        self._power_kw = np.zeros(settings.batteries)
        self._metered_until_s = model.env.now
        self._swapped = 0
        self._log = StoreLog(model, self.connection, settings.wear_per_kwh)
        self._log.stored_kwh[model.now] = self.stored_kwh.sum()
        # Customers by local hour: the stated pattern at first, then the days it has seen.
        hours = quantiles(settings.arrival_hour, (np.arange(2400) + 0.5) / 2400, ceiling=24)
        a_day = settings.customers_per_day + self._bookings.a_day
        stated = np.histogram(hours, 24, (0, 24))[0] / 2400 * a_day
        self._days_seen = deque([stated], maxlen=model.scenario.forecast.history_days)
        self._today = np.zeros(24)
        self._hour_of_day = model.clock.wall_clock_s(model.clock.edges_s) % DAY_S // HOUR_S
        model.env.process(self._passing_customers())
        if self._bookings.a_day:
            model.env.process(self._booked_customers())

    def offer(self) -> LotOffer:
        """What it shows to a passing owner."""
        ready = int(self._on_offer().sum())
        return LotOffer(self.name, self.model.posted_price(self.name), ready, 0, True)

    def swap(self, customer: str, returned_kwh: float) -> float | None:
        """The energy that a passing customer gains, or None if no battery is ready.

        `returned_kwh` is for a battery of `battery_kwh`. Another size lacks as much of being ready.
        """
        self._meter()
        if not (on_offer := self._on_offer()).any():
            self._record_swap(customer, None, booked=False)
            return None
        line = self._stock(self.stored_kwh).fullest_first()
        battery = int(line[on_offer[line]][0])
        self._bookings.drop_orders(battery)
        returned_kwh = max(returned_kwh + (self._ready_kwh[battery] - self.ready_kwh), 0)
        gained_kwh = self._exchange(battery, returned_kwh)
        self._record_swap(customer, gained_kwh, booked=False)
        return gained_kwh

    def bookings(self, day: Day, sun: Floats) -> Bookings:
        """Its batteries' stays, for its VPP's programme. `sun` is the forecast for each period."""
        assert isinstance(self.charging, PrioritySwap)
        dark = sun < self.charging.daylight_share
        return self._bookings.stays(day, self._stock(self._ready_kwh), dark)

    def take_orders(self, day: Day, power_kw: Floats) -> None:
        """A row for each of those stays, and a column for each period."""
        self._plan_kw[day.span] = self._bookings.take_orders(day, power_kw)

    def open_interval(self) -> None:
        if not self.places:
            return
        model, stock, price = self.model, self._stock(self.stored_kwh), self.model.price_outlook()
        room_kwh, spare_kwh = stock.capacity_kwh - self.stored_kwh, self.stored_kwh - stock.min_kwh
        if model.now == model.clock.day_of(model.now).start:
            self._bookings.drop_orders(~self._ready())  # they were made for ready batteries
        booked_hours, sun = self._bookings.hours_left(), None
        hours = np.minimum(booked_hours, model.clock.step_hours)
        min_kw, max_kw = power_range_kw(room_kwh, spare_kwh, stock.max_kw, hours, stock.efficiency)
        if self.charging.follows_sun:
            sun = float(model.forecaster.solar_share(model.now, model.now, model.now + 1)[0])
        observation = SwapObservation(
            **self.basics(),
            stock=stock,
            min_kw=frozen(min_kw),
            max_kw=frozen(max_kw),
            swapped=self._swapped,
            price_per_kwh=frozen(price),
            customers=frozen(self._expected_customers(model.now, model.now + len(price))),
            steps_into_hour=model.now % model.clock.steps_per_hour,
            booked_hours=frozen(booked_hours),
            planned_kw=frozen(self._bookings.planned_kw()),
            sun=sun,
        )
        self._power_kw = self.ask(
            self.charging,
            observation,
            lambda kw: site_powers(kw, min_kw, max_kw, self.site_limit_kw),
        )
        if np.isfinite(booked_hours).any():
            self._keep_bookings(observation)
        self._swapped = 0

    def scheduled_kw(self) -> float:
        return float((self._power_kw * self._share_of_interval()).sum())

    def curtail(self, cut_kw: float) -> None:
        self._power_kw = curtailed(self._power_kw, self._share_of_interval(), cut_kw)

    def close_interval(self) -> float:
        self._meter()
        log, now = self._log, self.model.now
        log.stored_kwh[now + 1], log.ready[now] = self.stored_kwh.sum(), self._ready().sum()
        return float(log.charged_kwh[now] - log.discharged_kwh[now]) / self.model.clock.step_hours

    def plan_day(self, day: Day, now: int) -> None:
        if not self.places or self._bookings.has_orders(day):
            return
        periods = self.model.conditions.periods(len(day))
        stock = self._stock(self._ready_kwh)
        customers = periods.mean(self._expected_customers(day.start, day.stop)) * np.diff(
            periods.edges
        )
        if self.charging.follows_prices:
            price = periods.mean(self.model.forecaster.price_per_kwh(now, day.start, day.stop))
            with self.planning(day):
                plan = schedule_swap(stock, periods.hours, price, customers, 0, False, self.solver)
            plan_kw = plan.power_kw.sum(axis=0)
        else:
            refill_kwh = np.mean(stock.capacity_kwh - stock.returned_kwh) / stock.efficiency
            plan_kw = np.minimum(customers * refill_kwh / periods.hours, self.site_limit_kw)
        self._plan_kw[day.span] = periods.spread(plan_kw)

    def close_day(self, day: Day) -> None:
        """Record the stock, and learn from the day's custom."""
        self._log.close_day(day)
        self._days_seen.append(self._today)
        self._today = np.zeros(24)

    def _passing_customers(self) -> Generator[simpy.Event, Any, None]:
        model, settings, clock = self.model, self._settings, self.model.clock
        for day in (clock.day_of(clock.first, -1), *clock.days):
            rng = generator(model.scenario.seed, f"swap_customers/{self.name}/{day.date}")
            uniform = rng.random((rng.poisson(settings.customers_per_day), 2))
            hours = quantiles(settings.arrival_hour, uniform[:, 0], ceiling=24)
            returned = quantiles(settings.returned_soc, uniform[:, 1], settings.ready_soc)
            times_s = instants_s(day.date, hours, clock.zone).tolist()
            for time_s, soc in sorted(zip(times_s, returned.tolist(), strict=True)):
                if time_s >= model.env.now:
                    yield model.env.timeout(time_s - model.env.now)
                    self.swap(SWAP_CUSTOMERS, soc * settings.battery_kwh)

    def _booked_customers(self) -> Generator[simpy.Event, Any, None]:
        env, book = self.model.env, self._bookings
        capacity_kwh = np.broadcast_to(self._capacity_kwh, self.places)
        for due_s, returned_soc in zip(book.due_s, book.returned_soc, strict=True):
            for battery in due_s.argsort(kind="stable")[: book.a_day].tolist():
                yield env.timeout(int(due_s[battery]) - env.now)
                self._meter()
                due_s[battery], gained_kwh = np.inf, None
                if self._ready()[battery]:
                    gained_kwh = self._exchange(battery, (returned_soc * capacity_kwh)[battery])
                else:
                    book.drop_orders(battery)
                self._record_swap(SWAP_CUSTOMERS, gained_kwh, booked=True)

    def _exchange(self, battery: int, returned_kwh: float) -> float:
        returned_kwh = min(returned_kwh, self.stored_kwh[battery])
        gained_kwh = float(self.stored_kwh[battery] - returned_kwh)
        self.stored_kwh[battery], self._power_kw[battery] = returned_kwh, 0
        self._swapped += 1
        return gained_kwh

    def _record_swap(self, customer: str, gained_kwh: float | None, booked: bool) -> None:
        model, energy_kwh = self.model, gained_kwh or 0.0
        if not model.recording:
            return
        self._today[self._hour_of_day[model.now]] += 1
        time_s, paid = model.clock.time_s(model.now), energy_kwh * model.posted_price(self.name)
        model.recorder.add(
            "swaps",
            time=time_s,
            arrival=model.env.now,
            station=self.name,
            customer=customer,
            booked=booked,
            served=gained_kwh is not None,
            energy_kwh=energy_kwh,
            paid=paid,
        )
        model.ledger.post(time_s, customer, self.name, "swap", np.array([paid]), energy_kwh)

    def _keep_bookings(self, seen: SwapObservation) -> None:
        """Raise the booked batteries' powers until each can still be ready in time."""
        stock, booked = seen.stock, np.isfinite(seen.booked_hours)
        none, max_kw = np.zeros(booked.sum()), stock.each(stock.max_kw)[booked]
        lacking_kwh = (self._ready_kwh - self.stored_kwh)[booked] / stock.efficiency
        fleet = Fleet(
            arrival_hours=none,
            departure_hours=seen.booked_hours[booked],
            needed_kwh=np.maximum(lacking_kwh, 0),
            spare_kwh=np.maximum(self.stored_kwh - stock.min_kwh, 0)[booked] / stock.efficiency,
            max_kw=max_kw,
            max_discharge_kw=max_kw,
            round_trip=none + stock.efficiency**2,
            wear_per_kwh=none,
        )
        floor_kw = seen.min_kw.copy()
        floor_kw[booked] = own_floor_kw(fleet, seen.step_hours)
        if np.isnan(seen.planned_kw).any():  # else the programme has shared out the site limit
            floor_kw[booked] = joint_floor_kw(
                fleet, self._power_kw[booked], seen.step_hours, self.site_limit_kw, self.solver
            )
        floor_kw = floor_kw.clip(seen.min_kw, seen.max_kw)
        self._power_kw = above_floor(self._power_kw, floor_kw, self.site_limit_kw)

    def _share_of_interval(self) -> Floats:
        return np.minimum(self._bookings.hours_left() / self.model.clock.step_hours, 1)

    def _expected_customers(self, start: int, stop: int) -> Floats:
        by_hour = np.mean(self._days_seen, axis=0)
        return by_hour[self._hour_of_day[start:stop]] * self.model.clock.step_hours

    def _stored_now_kwh(self) -> Floats:
        hours = (self.model.env.now - self._metered_until_s) / HOUR_S
        return self.stored_kwh + stored_change_kwh(self._power_kw, hours, self._settings.efficiency)

    def _ready(self) -> Bools:
        return self._stored_now_kwh() >= self._ready_kwh - FULL_KWH

    def _on_offer(self) -> Bools:
        return self._ready() & ~self._bookings.reserved() if self._bookings.a_day else self._ready()

    def _meter(self) -> None:
        """Bring the batteries up to this instant."""
        model = self.model
        energy_kwh = self._power_kw * (model.env.now - self._metered_until_s) / HOUR_S
        self._log.charged_kwh[model.now] += np.maximum(energy_kwh, 0).sum()
        self._log.discharged_kwh[model.now] += np.maximum(-energy_kwh, 0).sum()
        self.stored_kwh, self._metered_until_s = self._stored_now_kwh(), model.env.now

    def _stock(self, stored_kwh: Floats) -> BatteryStock:
        settings = self._settings
        return BatteryStock(
            stored_kwh=frozen(stored_kwh),
            capacity_kwh=self._capacity_kwh,
            min_kwh=settings.min_soc * self._capacity_kwh,
            ready_kwh=settings.ready_soc * self._capacity_kwh,
            returned_kwh=settings.returned_soc.mean * self._capacity_kwh,
            max_kw=self._max_kw,
            site_limit_kw=self.site_limit_kw,
            efficiency=settings.efficiency,
            wear_per_kwh=settings.wear_per_kwh,
        )
