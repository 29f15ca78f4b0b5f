"""The virtual power plant: a retailer that also owns plant, bids and dispatches."""

from dataclasses import replace

import numpy as np

from vppsim.agents import vpp_validation
from vppsim.agents.customer import Customer
from vppsim.agents.retail import Retailer
from vppsim.agents.strategies.bidding import BiddingObservation, BiddingStrategy
from vppsim.agents.strategies.dispatch import DispatchObservation, DispatchStrategy
from vppsim.agents.units import Battery, Generator, RenewablePlant
from vppsim.agents.world import World
from vppsim.arrays import Floats, frozen
from vppsim.environment.clock import Day
from vppsim.environment.meters import Meters
from vppsim.markets.orders import BidCurves
from vppsim.solvers.portfolio import Portfolio, schedule_portfolio


class VPP(Retailer):
    """Knows its own plant, and of its customers only what they report."""

    def __init__(self, model: World, name: str, customers: list[Customer]) -> None:
        super().__init__(model, name, customers)
        settings = model.scenario.vpps[name]
        self.renewables = [
            RenewablePlant(model, name, kind, *plant)
            for kind, plants in (("wind", settings.wind), ("pv", settings.pv))
            for plant in plants.items()
        ]
        self.batteries = [Battery(model, name, *unit) for unit in settings.storage.items()]
        self.generators = [Generator(model, name, *unit) for unit in settings.thermal.items()]
        self.units: list[RenewablePlant | Battery | Generator] = [
            *self.renewables,
            *self.batteries,
            *self.generators,
        ]
        self.bidding = self.adopt(BiddingStrategy, settings.bidding)
        self.dispatching = self.adopt(DispatchStrategy, settings.dispatch)
        intervals, before = model.clock.intervals, model.clock.first - 1
        self.position_kw = np.zeros(intervals)
        self._planned_thermal_kw = np.zeros((len(self.generators), intervals))
        self._planned_storage_kw, self._planned_kwh = np.zeros((2, len(self.batteries), intervals))
        self._planned_thermal_kw[:, before] = [unit.state.output_kw for unit in self.generators]
        self._planned_kwh[:, before] = [unit.state.stored_kwh for unit in self.batteries]

    def bid(self, day: Day, now: int) -> BidCurves:
        """Its curves for the day, once its customers have reported their plans."""
        observation = BiddingObservation(
            **self.basics(day),
            periods=self.model.conditions.periods(len(day)),
            price_per_kwh=self._price_forecast(day, now),
            portfolio=self._day_ahead_portfolio(day, now),
            imbalance=self.model.imbalance,
            max_steps=self.model.scenario.market.max_bid_steps,
        )
        curves = self.ask(
            self.bidding, observation, lambda d: vpp_validation.curves(d, observation)
        )
        self.record_expected(day, curves.expected)
        return curves

    def accept(self, day: Day, now: int, position_kw: Floats) -> None:
        """Take the cleared position, and plan how to meet it."""
        model, periods = self.model, self.model.conditions.periods(len(day))
        self.position_kw[day.span] = periods.spread(position_kw)
        if not self.units:
            return
        price = periods.mean(model.board.day_ahead_per_kwh[day.span])
        buy, sell = model.imbalance.up(price), model.imbalance.down(price)
        portfolio = self._day_ahead_portfolio(day, now)
        with self.planning(day):
            plan = schedule_portfolio(portfolio, periods.hours, position_kw, buy, sell, self.solver)
        self._planned_thermal_kw[:, day.span] = periods.spread(plan.thermal_kw)
        self._planned_storage_kw[:, day.span] = periods.spread(plan.storage_kw)
        for row, unit in enumerate(portfolio.storage):
            levels_kwh = [unit.stored_kwh, *plan.stored_kwh[row]]
            self._planned_kwh[row, day.span] = np.interp(
                np.arange(len(day)) + 1, periods.edges, levels_kwh
            )
        income = float(position_kw * price @ periods.hours)
        self.record_expected(day, {"operating_profit": income - plan.cost})

    def dispatch(self) -> None:
        """Set its units for this interval."""
        if not self.units:
            return
        model, now = self.model, self.model.now
        stop = min(now + 24 * model.clock.steps_per_hour, model.board.published_until)
        observation = DispatchObservation(
            **self.basics(),
            portfolio=Portfolio(
                tuple(unit.state for unit in self.generators),
                tuple(unit.state for unit in self.batteries),
                *map(frozen, self._load_and_renewables_kw(now, now, stop)),
            ),
            position_kw=frozen(self.position_kw[now:stop]),
            price_per_kwh=frozen(model.board.day_ahead_per_kwh[now:stop]),
            imbalance=model.imbalance,
            planned_thermal_kw=frozen(self._planned_thermal_kw[:, now:stop]),
            planned_storage_kw=frozen(self._planned_storage_kw[:, now:stop]),
            planned_stored_kwh=frozen(self._planned_kwh[:, now:stop]),
            steps_into_hour=now % model.clock.steps_per_hour,
        )
        thermal_kw, storage_kw, limit_kw = self.ask(
            self.dispatching, observation, lambda d: vpp_validation.set_points(d, observation)
        )
        for generator, kw in zip(self.generators, thermal_kw, strict=True):
            generator.power_kw = -kw
        for battery, kw in zip(self.batteries, storage_kw, strict=True):
            battery.power_kw = kw
        available_kw = sum(plant.available_kw() for plant in self.renewables)
        share = limit_kw / available_kw if available_kw > limit_kw else 1.0
        for plant in self.renewables:
            plant.power_kw = -share * plant.available_kw()

    def settle(self, day: Day, meters: Meters) -> None:
        """Bill its customers, and pay for its plant."""
        self.bill_customers(day, meters)
        for unit in self.units:
            unit.close_day(day)

    def _load_and_renewables_kw(self, now: int, start: int, stop: int) -> tuple[Floats, Floats]:
        none = np.zeros(stop - start)
        return (
            sum((customer.expected_kw(now, start, stop) for customer in self.customers), none),
            sum((plant.forecast_kw(now, start, stop) for plant in self.renewables), none),
        )

    def _day_ahead_portfolio(self, day: Day, now: int) -> Portfolio:
        """Its units as the present plan leaves them at midnight, with the day's forecasts."""
        periods = self.model.conditions.periods(len(day))
        outputs = zip(
            self.generators, self._planned_thermal_kw[:, day.start - 1].tolist(), strict=True
        )
        levels = zip(self.batteries, self._planned_kwh[:, day.start - 1].tolist(), strict=True)
        return Portfolio(
            tuple(replace(unit.state, output_kw=kw) for unit, kw in outputs),
            tuple(replace(unit.state, stored_kwh=kwh) for unit, kwh in levels),
            *(
                frozen(periods.mean(kw))
                for kw in self._load_and_renewables_kw(now, day.start, day.stop)
            ),
        )
