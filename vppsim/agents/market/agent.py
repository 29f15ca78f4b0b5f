"""The market operator: clears the day-ahead market, calls reserve, and lets VPPs trade."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from vppsim.agents.market.settlement import Settler
from vppsim.agents.strategies.clearing import ClearingObservation, ClearingStrategy
from vppsim.agents.validation import InvalidDecision, instance, numbers
from vppsim.agents.vpp.agent import VPP
from vppsim.agents.world import World
from vppsim.arrays import Floats, frozen
from vppsim.environment.clock import Day
from vppsim.environment.meters import Meters
from vppsim.markets.orders import BidCurves, Clearing


class MarketOperator(Settler):
    """The counterparty of every wholesale trade, on behalf of the system beyond the feeder."""

    def __init__(self, model: World, vpps: Sequence[VPP], meters: Meters) -> None:
        super().__init__(model, vpps, meters)
        self.clearing = self.adopt(ClearingStrategy, model.scenario.market.clearing)
        split = [vpp for vpp, own in self._sharing.coalitions.items() if len(own.groups) > 1]
        self._whole = [vpp for vpp in self._position_kw if vpp not in split]
        if split and self._local.rule.opens:
            self.model.tell_user(
                f"The imbalances of {', '.join(split)} are not traded locally, as they are settled "
                "in several groups. With `cooperation: grand` they would be."
            )

    def trade_plans(self, day: Day, now: int, curves: Mapping[str, BidCurves]) -> None:
        """Let the VPPs trade what they expect to sell or buy, before the gate closes."""
        if self._local.rule.opens:
            forecast = self.model.forecaster.price_per_kwh(now, day.start, day.stop)
            price = forecast[:: self.model.conditions.steps_per_period]
            planned_kw = {vpp: curve.quantity_at(price) for vpp, curve in curves.items()}
            self._local.agree(day, planned_kw, price, price)

    def clear(self, day: Day, curves: Mapping[str, BidCurves]) -> Mapping[str, Floats]:
        """Publish the day's prices, and return each VPP's position by period."""
        model, periods = self.model, self.model.conditions.periods(len(day))
        starts = day.start + periods.edges[:-1]
        observation = ClearingObservation(
            **self.basics(day),
            curves=dict(curves),
            outside_per_kwh=frozen(model.conditions.price_per_kwh[starts]),
        )
        cleared = self.ask(
            self.clearing, observation, lambda d: _on_the_curves(d, curves, len(starts))
        )
        model.board.publish(periods.spread(cleared.price_per_kwh))
        for vpp, curve in curves.items():
            self._position_kw[vpp][day.span] = periods.spread(cleared.position_kw[vpp])
            model.recorder.add(
                "bids",
                time=model.clock.edges_s[starts, None],
                vpp=vpp,
                step=np.arange(curve.quantity_kw.shape[1]),
                price_per_mwh=1000 * curve.price_per_kwh,
                quantity_kw=curve.quantity_kw,
            )
        return cleared.position_kw

    def call_reserve(self, vpp: str) -> float:
        """What a VPP must add to its position in the present period; negative is down."""
        return self._contract_kw[vpp] * float(self._call[self.model.now])

    def trade_imbalances(self) -> None:
        """Let the VPPs trade what their schedules for the present interval leave over."""
        if self._local.rule.opens:
            model, now = self.model, self.model.now
            surplus_kw = {vpp: np.zeros(1) for vpp in self._position_kw}
            for vpp in self._whole:
                drawn_kw = sum(asset.scheduled_kw() for asset in self._assets[vpp])
                surplus_kw[vpp] -= drawn_kw + self._position_kw[vpp][now] + self.call_reserve(vpp)
            price = model.board.day_ahead_per_kwh[now : now + 1]
            self._local.agree(
                None, surplus_kw, model.imbalance.up(price), model.imbalance.down(price)
            )


def _on_the_curves(decision: Any, curves: Mapping[str, BidCurves], periods: int) -> Clearing:
    """No VPP may be given a position that it did not bid at the clearing price."""
    cleared = instance(decision, Clearing)
    price = numbers(cleared.price_per_kwh, "price_per_kwh", (periods,))
    if not isinstance(cleared.position_kw, Mapping) or set(cleared.position_kw) != set(curves):
        raise InvalidDecision(f"must return position_kw with exactly the keys {list(curves)}")
    positions = {}
    for vpp, curve in curves.items():
        low, high = curve.quantity_at(price - 1e-9), curve.quantity_at(price + 1e-9)
        positions[vpp] = numbers(
            cleared.position_kw[vpp], f"{vpp}'s position", (periods,), low, high
        )
    return Clearing(price, positions)
