"""A coordinated station's side of the balance. Its EVs' data stay here; totals go to the VPP."""

from dataclasses import replace

import numpy as np

from vppsim.agents.customer import LotOperator
from vppsim.agents.station.sessions import Sessions
from vppsim.agents.strategies.coordination import CoordinatedCharging
from vppsim.arrays import Floats, Ints
from vppsim.environment.clock import Day
from vppsim.solvers.balancing.parked import Outlook, Parked, typical_schedule_kw
from vppsim.solvers.balancing.replay import StationDay
from vppsim.solvers.balancing.site import Market
from vppsim.solvers.balancing.stage import Report
from vppsim.solvers.battery import limits_kw
from vppsim.solvers.fleet import Fleet


class StationLink:
    """`steered` is set by a VPP that coordinates. The warm-up is never steered."""

    def __init__(
        self,
        station: LotOperator,
        strategy: CoordinatedCharging,
        sessions: Sessions,
        asks_owners: bool,
    ) -> None:
        self._station, self._strategy, self._model = station, strategy, station.model
        self._sessions, self._asks_owners = sessions, asks_owners
        self._charger_kw = self._model.scenario.stations[station.name].charger_kw
        self.steered = False
        self.incentive_cost = np.zeros(self._model.clock.intervals)
        # By a day's first interval: its typical EVs' arrivals, and their powers over two days.
        self._typical: dict[int, tuple[Floats, Floats]] = {}
        self._opening_kwh, self._owed_kw = np.empty(0), list[Floats]()
        self._met: dict[int, None] = {}

    def forecast_kw(self, day: Day, evs: Fleet, fee_per_kwh: Floats, price: Floats) -> Floats:
        """What typical EVs would draw by interval. Stays past midnight stand for last night's."""
        station, hours = self._station, self._model.clock.step_hours
        limit_kw = station.site_limit_kw * (1 - self._strategy.reserved_share)
        with station.planning(day):
            power_kw = typical_schedule_kw(
                evs, fee_per_kwh, limit_kw, hours, np.tile(price, 2), station.solver
            )
        today = self._model.clock.day_of(day.start, -1).start
        self._typical = {start: kept for start, kept in self._typical.items() if start == today}
        self._typical[day.start] = evs.arrival_hours / hours, power_kw
        return power_kw.sum(axis=0).reshape(2, -1).sum(axis=0)

    def report(self, rows: Ints, outlook: Outlook, bought_kw: Floats) -> Report:
        """Its part in this interval's balance, with the EVs of `rows` plugged in."""
        now, slots = self._model.now, len(outlook.market)
        if now == (day := self._model.clock.day_of(now)).start:
            self._open_day(day, rows, outlook)
        owed_kw = -bought_kw
        for start, (arrivals, power_kw) in self._typical.items():
            if self._strategy.expects_arrivals and start < now + slots:
                first, skipped = max(now - start, 0), max(start - now, 0)
                coming_kw = (arrivals > now - start) @ power_kw[:, first : first + slots - skipped]
                owed_kw[skipped : skipped + len(coming_kw)] += coming_kw
        self._owed_kw.append(owed_kw)
        limit_kw = limits_kw(self._station.site_limit_kw, self._strategy.reserved_share, slots)
        return Report(self._parked(rows).responder(outlook, limit_kw), owed_kw)

    def meter(self, rows: Ints, energy_kwh: Floats) -> None:
        """Note what the owners earned in this interval."""
        now, clock = self._model.now, self._model.clock
        self._met.update(dict.fromkeys(rows.tolist()))
        parked = self._parked(rows)
        self.incentive_cost[now] = parked.payments(clock.time_s(now), clock.step_s, energy_kwh)

    def lived(self, bought_kw: Floats) -> StationDay:
        """The day that has just ended, for the operator's replays."""
        rows = np.array(list(self._met), dtype=np.int64)
        evs = replace(self._parked(rows), progress_kwh=self._opening_kwh[rows])
        limit_kw, reserved = self._station.site_limit_kw, self._strategy.reserved_share
        return StationDay(evs, limit_kw, reserved, self._owed_kw, bought_kw)

    def record_left_cost(self, day: Day, midnight: Outlook) -> None:
        """Say what it expects the day's EVs still to cost, so that days can be compared."""
        evs = self._parked(np.array(list(self._met), dtype=np.int64))
        self._station.record_expected(day, {"left_cost": evs.left_cost(midnight)})

    def _open_day(self, day: Day, rows: Ints, outlook: Outlook) -> None:
        """The EVs that it starts with are valued like those that it will end with."""
        self._opening_kwh, self._owed_kw, self._met = self._sessions.progress_kwh.copy(), [], {}
        price = outlook.price_per_kwh
        unlimited = replace(outlook, market=Market(outlook.market.step_hours, price, price))
        cost = self._parked(rows).left_cost(unlimited)
        self._station.record_expected(day, {"inherited_cost": cost})

    def _parked(self, rows: Ints) -> Parked:
        book, none = self._sessions, np.zeros(len(rows))
        discharge_fee = book.contracts.discharge_fee_per_kwh[rows] if self._asks_owners else none
        may_discharge = book.allows_v2g[rows] & np.isfinite(discharge_fee)
        return Parked(
            plugged_s=book.plugged_s[rows],
            departure_s=book.trips.departure_s[rows],
            needed_kwh=book.trips.needed_kwh[rows],
            spare_kwh=book.spare_kwh[rows],
            progress_kwh=book.progress_kwh[rows],
            rated_kw=np.minimum(book.max_kw[rows], self._charger_kw),
            may_discharge=may_discharge,
            round_trip=none + book.round_trip,
            wanted_kwh=book.contracts.wanted_kwh[rows],
            fee_per_kwh=book.contracts.fee_per_kwh[rows] if self._asks_owners else none,
            discharge_per_kwh=book.wear_per_kwh + np.where(may_discharge, discharge_fee, 0),
        )
