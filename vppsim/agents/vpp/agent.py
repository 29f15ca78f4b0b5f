"""The virtual power plant: a retailer and bidder that also runs its plant in real time."""

import numpy as np

from vppsim.agents.customer import Customer
from vppsim.agents.strategies.coordination import CoordinatedDispatch
from vppsim.agents.strategies.dispatch import DispatchObservation
from vppsim.agents.vpp import checks
from vppsim.agents.vpp.bidder import Bidder
from vppsim.agents.vpp.coalition import Coalition
from vppsim.agents.world import World
from vppsim.arrays import frozen
from vppsim.environment.clock import Day
from vppsim.environment.meters import Meters
from vppsim.solvers.portfolio import Portfolio
from vppsim.solvers.slots import Slots


class VPP(Bidder):
    """Dispatches in each interval, and settles at the end of the day."""

    steers = False
    """Whether its dispatch has more to do than set its own units."""

    def __init__(self, model: World, name: str, customers: list[Customer]) -> None:
        super().__init__(model, name, customers)
        self.coalition: Coalition | None = None
        if isinstance(self.dispatching, CoordinatedDispatch):
            self.coalition = Coalition(model, name, self.dispatching, customers, self.units)
        self._last_renewable_kw: float | None = None

    def dispatch(self, reserve_kw: float) -> None:
        """Set its units for this interval. The operator calls `reserve_kw` for the whole period."""
        if not (self.units or self.coalition or self.steers):
            return
        model, now = self.model, self.model.now
        stop = min(now + 24 * model.clock.steps_per_hour, model.board.published_until)
        owed_kw, per_period = self.position_kw[now:stop].copy(), model.conditions.steps_per_period
        owed_kw[: per_period - now % per_period] += reserve_kw
        observation = DispatchObservation(
            **self.basics(),
            portfolio=Portfolio(
                tuple(unit.state for unit in self.generators),
                tuple(unit.state for unit in self.batteries),
                *map(frozen, self._load_and_renewables_kw(now, now, stop)),
            ),
            position_kw=frozen(owed_kw),
            price_per_kwh=frozen(model.board.day_ahead_per_kwh[now:stop]),
            imbalance=model.imbalance,
            planned_thermal_kw=frozen(self._planned_thermal_kw[:, now:stop]),
            planned_storage_kw=frozen(self._planned_storage_kw[:, now:stop]),
            planned_stored_kwh=frozen(self._planned_kwh[:, now:stop]),
            steps_into_hour=now % model.clock.steps_per_hour,
            reserve_kw=reserve_kw,
            renewables=self._renewables(now, now, Slots.intervals(1, model.clock.step_hours)),
            last_renewable_kw=self._last_renewable_kw,
        )
        joint = self.coalition.observe(observation) if self.coalition else None
        dispatch = self.ask(
            self.dispatching,
            joint or observation,
            lambda d: checks.set_points(d, observation),
        )
        if self.coalition and joint:
            self.coalition.apply(joint, dispatch)
        for generator, kw in zip(
            self.generators, np.asarray(dispatch.thermal_kw).tolist(), strict=True
        ):
            generator.power_kw = -kw
        for battery, kw in zip(
            self.batteries, np.asarray(dispatch.storage_kw).tolist(), strict=True
        ):
            battery.power_kw = kw
        available_kw = sum(plant.available_kw() for plant in self.renewables)
        limit_kw = np.inf if dispatch.renewable_limit_kw is None else dispatch.renewable_limit_kw
        share = limit_kw / available_kw if available_kw > limit_kw else 1.0
        for plant in self.renewables:
            plant.power_kw = -share * plant.available_kw()
        self._last_renewable_kw = float(available_kw)
        self._record_workings("dispatch", model.clock.time_s(now), dispatch.workings)

    def settle(self, day: Day, meters: Meters) -> None:
        """Bill its customers, and pay for its plant."""
        self.bill_customers(day, meters)
        for unit in self.units:
            unit.close_day(day)
