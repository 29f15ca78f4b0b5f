"""The market operator at the end of a day: what each VPP delivered, and what it owes or earns."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from vppsim.agents.actor import Actor
from vppsim.agents.market.cost_sharing import CostSharing
from vppsim.agents.market.local_market import LocalMarket
from vppsim.agents.vpp.agent import VPP
from vppsim.agents.world import World
from vppsim.arrays import Floats
from vppsim.environment.clock import Day
from vppsim.environment.meters import Meters
from vppsim.results.tables import DAY_AHEAD, GRID, MARKET, REAL_TIME


@dataclass(frozen=True)
class _Delivery:
    """A VPP's day by interval, as net sales."""

    sold_kw: Floats
    called_kw: Floats
    metered_kw: Floats

    @property
    def surplus_kw(self) -> Floats:
        return self.metered_kw - self.sold_kw - self.called_kw

    @property
    def reserve_kw(self) -> Floats:
        """The part of the calls that it delivered."""
        moved_kw = self.metered_kw - self.sold_kw
        return np.clip(moved_kw, np.minimum(self.called_kw, 0), np.maximum(self.called_kw, 0))


class Settler(Actor):
    """Keeps each VPP's contracts, and holds its meters against them."""

    def __init__(self, model: World, vpps: Sequence[VPP], meters: Meters) -> None:
        super().__init__(model, MARKET)
        self._meters, self._call = meters, model.conditions.reserve_call
        self._position_kw = {vpp.name: np.zeros(model.clock.intervals) for vpp in vpps}
        self._contract_kw = {vpp.name: vpp.reserve_contract_kw for vpp in vpps}
        self._assets = {
            vpp: [asset for asset in meters.assets if asset.connection.vpp == vpp]
            for vpp in self._position_kw
        }
        self._sharing = CostSharing(self, [vpp.coalition for vpp in vpps if vpp.coalition])
        self._local = LocalMarket(self, vpps)

    def settle(self, day: Day, loss_kw: Floats) -> None:
        """Settle each interval of the day from the meters. Unknown losses cannot be billed."""
        model, time_s = self.model, self.model.times_s(day)
        price = model.board.day_ahead_per_kwh[day.span]
        up, down = self._imbalance_prices(day.span)
        per_mwh = {"day_ahead_per_mwh": price, "up_per_mwh": up, "down_per_mwh": down}
        model.recorder.add(
            "prices", time=time_s, **{k: (1000 * v).round(10) for k, v in per_mwh.items()}
        )
        readings_kw = {
            vpp: self._meters.readings_kw(day, [asset.connection.name for asset in assets])
            for vpp, assets in self._assets.items()
        }
        delivered = {
            vpp: _Delivery(
                self._position_kw[vpp][day.span],
                self._contract_kw[vpp] * self._call[day.span] + 0.0,
                0.0 - kw.sum(axis=1),
            )
            for vpp, kw in readings_kw.items()
        }
        if self._local.rule.opens:
            positions_kw = {vpp: own.sold_kw for vpp, own in delivered.items()}
            imbalances_kw = {vpp: own.surplus_kw for vpp, own in delivered.items()}
            self._local.deliver(DAY_AHEAD, day, positions_kw, price, price)
            self._local.deliver(REAL_TIME, day, imbalances_kw, up, down)
        for vpp, own in delivered.items():
            model.recorder.add(
                "positions",
                time=time_s,
                vpp=vpp,
                day_ahead_kw=own.sold_kw,
                metered_kw=own.metered_kw,
                imbalance_kw=own.surplus_kw,
                reserve_contract_kw=self._contract_kw[vpp],
                reserve_called_kw=own.called_kw,
                reserve_delivered_kw=own.reserve_kw,
            )
            self._pay(vpp, day, own, up, down)
        self._settle_losses(day, loss_kw, readings_kw)

    def _pay(self, vpp: str, day: Day, own: _Delivery, up: Floats, down: Floats) -> None:
        """For what is left after the trades between VPPs."""
        model, time_s, hours = self.model, self.model.times_s(day), self.model.clock.step_hours
        market, price = model.scenario.market, model.board.day_ahead_per_kwh[day.span]
        surplus_kw, contracted_kw = own.surplus_kw, own.sold_kw + own.called_kw
        if vpp in self._sharing.coalitions:  # each of its groups has an account of its own
            surplus_kw = self._sharing.settle(vpp, day, self._meters, contracted_kw, up, down)
        ahead_kw, balanced_kw = self._local.sold_kw(vpp, day)
        sold_kw, surplus_kw = own.sold_kw - ahead_kw, surplus_kw - balanced_kw
        for kw in (sold_kw, surplus_kw):
            fees = np.maximum(-kw, 0) * hours * market.import_fee_per_mwh / 1000
            model.ledger.post(time_s, vpp, MARKET, "import_fee", fees)
        for item, kw, rate in (
            ("day_ahead", sold_kw, price),
            ("reserve", own.called_kw, price),
            ("imbalance", surplus_kw, np.where(surplus_kw < 0, up, down)),
        ):
            model.ledger.post(time_s, MARKET, vpp, item, kw * hours * rate, kw * hours)
        fee = self._contract_kw[vpp] / 1000 * hours * market.reserve.capacity_price_per_mw_hour
        model.ledger.post(time_s, MARKET, vpp, "reserve_capacity", np.full(len(day), fee))

    def _settle_losses(self, day: Day, loss_kw: Floats, readings_kw: Mapping[str, Floats]) -> None:
        model, time_s = self.model, self.model.times_s(day)
        price = model.board.day_ahead_per_kwh[day.span]
        loss_kwh = np.nan_to_num(loss_kw) * model.clock.step_hours
        model.ledger.post(time_s, GRID, MARKET, "losses", loss_kwh * price, loss_kwh)
        if model.scenario.market.losses_paid_by == "vpps":
            gross_kw = {vpp: np.abs(kw).sum(axis=1) for vpp, kw in readings_kw.items()}
            total_kw = np.sum(list(gross_kw.values()), axis=0)
            for vpp, kw in gross_kw.items():
                share = np.divide(kw, total_kw, out=np.zeros(len(day)), where=total_kw > 0)
                model.ledger.post(time_s, vpp, GRID, "loss_share", share * loss_kwh * price)

    def _imbalance_prices(self, span: slice) -> tuple[Floats, Floats]:
        model, conditions = self.model, self.model.conditions
        price = model.board.day_ahead_per_kwh[span]
        up, down = conditions.up_per_kwh, conditions.down_per_kwh
        return (
            model.imbalance.up(price) if up is None else up[span],
            model.imbalance.down(price) if down is None else down[span],
        )
