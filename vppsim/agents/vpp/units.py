"""A VPP's own plant. Units follow set-points and decide nothing."""

import math
from dataclasses import replace

import numpy as np

from vppsim.agents.store_log import StoreLog
from vppsim.agents.world import World
from vppsim.arrays import Floats
from vppsim.environment.clock import Day
from vppsim.environment.meters import Connection
from vppsim.results.tables import SUPPLIERS
from vppsim.scenario.vpps import Renewable, Storage, Thermal
from vppsim.solvers.storage import StorageUnit
from vppsim.solvers.thermal import ThermalUnit


class Unit:
    """`power_kw` is this interval's set-point, positive when drawn from the feeder."""

    def __init__(
        self, model: World, vpp: str, kind: str, name: str, bus: int | None, capacity_kw: float
    ) -> None:
        located = model.locate(bus, f"vpps.{vpp}.{kind}.{name}.bus")
        curtailable = kind != "thermal"  # a cut could break its ramps or its minimum output
        self.connection = Connection(
            name, kind, located, vpp, vpp, capacity_kw, curtailable=curtailable
        )
        self.power_kw = 0.0
        self._model = model

    def scheduled_kw(self) -> float:
        """The set-point."""
        return self.power_kw

    def curtail(self, cut_kw: float) -> None:
        """Move the set-point towards zero."""
        self.power_kw = math.copysign(max(abs(self.power_kw) - cut_kw, 0), self.power_kw)

    def close_interval(self) -> float:
        """What it drew."""
        return self.power_kw + 0.0

    def running_cost(self, day: Day) -> float:
        """What it has cost to run in a day."""
        return 0.0


class RenewablePlant(Unit):
    """Wind or PV."""

    def __init__(self, model: World, vpp: str, kind: str, name: str, settings: Renewable) -> None:
        super().__init__(model, vpp, kind, name, settings.bus, settings.capacity_kw)
        conditions, forecaster = model.conditions, model.forecaster
        self._share = conditions.wind_share if kind == "wind" else conditions.solar_share
        self._foresee = forecaster.wind_share if kind == "wind" else forecaster.solar_share
        self._cost_per_kwh, self._output_kw = settings.cost_per_kwh, np.zeros(model.clock.intervals)

    def forecast_kw(self, now: int, start: int, stop: int) -> Floats:
        """Its forecast output."""
        return self.connection.capacity_kw * self._foresee(now, start, stop)

    def error_kw(self, now: int, start: int, stop: int) -> Floats:
        """The standard deviation of that forecast's error."""
        kind, forecaster = self.connection.kind, self._model.forecaster
        return self.connection.capacity_kw * forecaster.share_error(kind, now, start, stop)

    def available_kw(self) -> float:
        """What the weather allows in this interval. No strategy is told until it is over."""
        return self.connection.capacity_kw * float(self._share[self._model.now])

    def realised_kw(self, day: Day) -> Floats:
        """What the weather allows on a day."""
        return self.connection.capacity_kw * self._share[day.span]

    def close_interval(self) -> float:
        self._output_kw[self._model.now] = -self.power_kw
        return super().close_interval()

    def close_day(self, day: Day) -> None:
        """Record what it could have given, and pay for its upkeep."""
        p_kw = 0.0 - self.realised_kw(day)
        time_s = self._model.times_s(day)
        self._model.recorder.add("baselines", time=time_s, agent=self.connection.name, p_kw=p_kw)
        cost = self._output_kw[day.span] * self._model.clock.step_hours * self._cost_per_kwh
        self._model.ledger.post(time_s, self.connection.party, SUPPLIERS, "upkeep", cost)


class Battery(Unit):
    """A stationary battery."""

    def __init__(self, model: World, vpp: str, name: str, settings: Storage) -> None:
        super().__init__(model, vpp, "storage", name, settings.bus, settings.max_kw)
        initial_kwh = settings.initial_soc * settings.capacity_kwh
        self.state = StorageUnit(
            max_kw=settings.max_kw,
            min_kwh=settings.min_soc * settings.capacity_kwh,
            max_kwh=settings.capacity_kwh,
            efficiency=settings.efficiency,
            wear_per_kwh=settings.wear_per_kwh,
            stored_kwh=initial_kwh,
            target_kwh=initial_kwh,
        )
        self._log = StoreLog(model, self.connection, settings.wear_per_kwh)
        self._log.stored_kwh[model.clock.first] = initial_kwh

    def close_interval(self) -> float:
        log, now, hours = self._log, self._model.now, self._model.clock.step_hours
        self.state = self.state.after(self.power_kw, hours)
        log.stored_kwh[now + 1] = self.state.stored_kwh
        side_kwh = log.charged_kwh if self.power_kw > 0 else log.discharged_kwh
        side_kwh[now] = abs(self.power_kw) * hours
        return super().close_interval()

    def running_cost(self, day: Day) -> float:
        return float(self.state.wear_per_kwh * self._log.discharged_kwh[day.span].sum())

    def close_day(self, day: Day) -> None:
        """Record its charge, and pay for its wear."""
        self._log.close_day(day)


class Generator(Unit):
    """A thermal unit."""

    def __init__(self, model: World, vpp: str, name: str, settings: Thermal) -> None:
        super().__init__(model, vpp, "thermal", name, settings.bus, settings.max_kw)
        self.state = ThermalUnit(
            min_kw=settings.min_kw,
            max_kw=settings.max_kw,
            ramp_up_kw_per_hour=settings.ramp_up_kw_per_hour or math.inf,
            ramp_down_kw_per_hour=settings.ramp_down_kw_per_hour or math.inf,
            fixed_cost_per_hour=settings.fixed_cost_per_hour,
            cost_per_kwh=settings.cost_per_kwh,
            quadratic_cost_per_kw2_hour=settings.quadratic_cost_per_kw2_hour,
            start_cost=settings.start_cost,
            output_kw=settings.initial_kw,
        )
        self._fuel_cost, self._start_cost = np.zeros((2, model.clock.intervals))

    def close_interval(self) -> float:
        state, now, output_kw = self.state, self._model.now, abs(self.power_kw)
        self._fuel_cost[now] = state.cost_per_hour(output_kw) * self._model.clock.step_hours
        self._start_cost[now] = state.cost_to_start(output_kw)
        self.state = replace(state, output_kw=output_kw)
        return super().close_interval()

    def running_cost(self, day: Day) -> float:
        return float((self._fuel_cost + self._start_cost)[day.span].sum())

    def close_day(self, day: Day) -> None:
        """Pay for fuel, on the true cost curve, and for starts."""
        for item, cost in (("fuel", self._fuel_cost), ("start", self._start_cost)):
            time_s = self._model.times_s(day)
            self._model.ledger.post(time_s, self.connection.party, SUPPLIERS, item, cost[day.span])
