"""The battery swap station."""

from collections import deque
from collections.abc import Generator
from typing import Any

import numpy as np
import simpy

from vppsim.agents.customer import LotOperator, curtailed
from vppsim.agents.sessions import FULL_WITHIN_KWH
from vppsim.agents.store_log import StoreLog
from vppsim.agents.strategies.choice import LotOffer
from vppsim.agents.strategies.swap_charging import SwapObservation, SwapStrategy
from vppsim.agents.validation import site_powers
from vppsim.agents.world import World
from vppsim.arrays import Floats, frozen
from vppsim.environment.clock import DAY_S, HOUR_S, Day, instants_s
from vppsim.environment.streams import generator, quantiles
from vppsim.results.tables import SWAP_CUSTOMERS
from vppsim.solvers.battery import power_range_kw, stored_change_kwh
from vppsim.solvers.swap import BatteryStock, schedule_swap


class SwapStation(LotOperator):
    """Holds individual batteries, and hands the fullest to each customer if it is ready."""

    def __init__(self, model: World, name: str) -> None:
        self._settings = settings = model.scenario.swap_stations[name]
        size = settings.batteries, settings.site_limit_kw
        super().__init__(model, name, settings, "swap_stations", *size)
        self.charging = self.adopt(SwapStrategy, settings.charging)
        self.ready_kwh = settings.ready_soc * settings.battery_kwh
        self.stored_kwh = np.full(settings.batteries, self.ready_kwh)
        self._power_kw = np.zeros(settings.batteries)
        self._metered_until_s = model.env.now
        self._swapped = 0
        self._log = StoreLog(model, self.connection, settings.wear_per_kwh)
        self._log.stored_kwh[model.now] = self.stored_kwh.sum()
        # Customers by local hour: the stated pattern at first, then the days it has seen.
        hours = quantiles(settings.arrival_hour, (np.arange(2400) + 0.5) / 2400, ceiling=24)
        stated = np.histogram(hours, 24, (0, 24))[0] / 2400 * settings.customers_per_day
        self._days_seen = deque([stated], maxlen=model.scenario.forecast.history_days)
        self._today = np.zeros(24)
        self._hour_of_day = model.clock.wall_clock_s(model.clock.edges_s) % DAY_S // HOUR_S
        model.env.process(self._passing_customers())

    def offer(self) -> LotOffer:
        """What it shows to a passing owner."""
        return LotOffer(self.name, self.model.posted_price(self.name), self._ready(), 0, True)

    def swap(self, customer: str, returned_kwh: float) -> float | None:
        """The energy that the customer gains, or None if no battery is ready."""
        model, gained_kwh = self.model, 0.0
        self._meter()
        if served := self._ready() > 0:
            fullest = self.stored_kwh.argmax()
            returned_kwh = min(returned_kwh, self.stored_kwh[fullest])
            gained_kwh = float(self.stored_kwh[fullest] - returned_kwh)
            self.stored_kwh[fullest], self._power_kw[fullest] = returned_kwh, 0
            self._swapped += 1
        if model.recording:
            self._today[self._hour_of_day[model.now]] += 1
            time_s, paid = model.clock.time_s(model.now), gained_kwh * model.posted_price(self.name)
            model.recorder.add(
                "swaps",
                time=time_s,
                arrival=model.env.now,
                station=self.name,
                customer=customer,
                served=served,
                energy_kwh=gained_kwh,
                paid=paid,
            )
            model.ledger.post(time_s, customer, self.name, "swap", np.array([paid]), gained_kwh)
        return gained_kwh if served else None

    def open_interval(self) -> None:
        if not self.places:
            return
        model, stock, price = self.model, self._stock(self.stored_kwh), self.model.price_outlook()
        room_kwh, spare_kwh = stock.capacity_kwh - self.stored_kwh, self.stored_kwh - stock.min_kwh
        min_kw, max_kw = power_range_kw(
            room_kwh, spare_kwh, stock.max_kw, model.clock.step_hours, stock.efficiency
        )
        observation = SwapObservation(
            **self.basics(),
            stock=stock,
            min_kw=frozen(min_kw),
            max_kw=frozen(max_kw),
            swapped=self._swapped,
            price_per_kwh=frozen(price),
            customers=frozen(self._expected_customers(model.now, model.now + len(price))),
            steps_into_hour=model.now % model.clock.steps_per_hour,
        )
        self._power_kw = self.ask(
            self.charging,
            observation,
            lambda kw: site_powers(kw, min_kw, max_kw, self.site_limit_kw),
        )
        self._swapped = 0

    def scheduled_kw(self) -> float:
        return float(self._power_kw.sum())

    def curtail(self, cut_kw: float) -> None:
        self._power_kw = curtailed(self._power_kw, 1.0, cut_kw)

    def close_interval(self) -> float:
        self._meter()
        log, now = self._log, self.model.now
        log.stored_kwh[now + 1], log.ready[now] = self.stored_kwh.sum(), self._ready()
        return float(log.charged_kwh[now] - log.discharged_kwh[now]) / self.model.clock.step_hours

    def plan_day(self, day: Day, now: int) -> None:
        if not self.places:
            return
        periods = self.model.conditions.periods(len(day))
        stock = self._stock(np.full(self.places, self.ready_kwh))
        customers = periods.mean(self._expected_customers(day.start, day.stop)) * np.diff(
            periods.edges
        )
        if self.charging.follows_prices:
            price = periods.mean(self.model.forecaster.price_per_kwh(now, day.start, day.stop))
            with self.planning(day):
                plan = schedule_swap(stock, periods.hours, price, customers, 0, False, self.solver)
            plan_kw = plan.power_kw.sum(axis=0)
        else:
            refill_kwh = (stock.capacity_kwh - stock.returned_kwh) / stock.efficiency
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

    def _expected_customers(self, start: int, stop: int) -> Floats:
        by_hour = np.mean(self._days_seen, axis=0)
        return by_hour[self._hour_of_day[start:stop]] * self.model.clock.step_hours

    def _stored_now_kwh(self) -> Floats:
        hours = (self.model.env.now - self._metered_until_s) / HOUR_S
        return self.stored_kwh + stored_change_kwh(self._power_kw, hours, self._settings.efficiency)

    def _ready(self) -> int:
        return int((self._stored_now_kwh() >= self.ready_kwh - FULL_WITHIN_KWH).sum())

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
            capacity_kwh=settings.battery_kwh,
            min_kwh=settings.min_soc * settings.battery_kwh,
            ready_kwh=self.ready_kwh,
            returned_kwh=settings.returned_soc.mean * settings.battery_kwh,
            max_kw=settings.charger_kw,
            site_limit_kw=self.site_limit_kw,
            efficiency=settings.efficiency,
            wear_per_kwh=settings.wear_per_kwh,
        )
