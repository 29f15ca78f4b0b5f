"""Trade between VPPs: their day-ahead positions once these have cleared, and their imbalances.

Both are traded when the outside grid's prices and the quantities are known, so a trade can neither
lose against the grid nor move a schedule.
"""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from vppsim.agents.actor import Actor
from vppsim.agents.strategies.local_market import LocalMarketObservation, LocalMarketStrategy, Match
from vppsim.agents.strategies.trading import Offer, TradingObservation, TradingStrategy
from vppsim.agents.validation import InvalidDecision, instance, numbers
from vppsim.arrays import Floats, frozen
from vppsim.environment.clock import Day
from vppsim.environment.meters import Meters
from vppsim.results.tables import DAY_AHEAD, REAL_TIME

# Less is a solver's rounding, and is left to the outside grid.
_SMALLEST_OFFER_KW = 1e-3


class LocalMarket:
    """The operator's second market. Its rule sees nothing but the offers."""

    def __init__(self, operator: Actor, vpps: Sequence[Actor], meters: Meters) -> None:
        self._operator, self._vpps, self._model = operator, vpps, operator.model
        scenario, shape = self._model.scenario, (len(vpps), self._model.clock.intervals)
        self.rule = operator.adopt(LocalMarketStrategy, scenario.market.local_market)
        self._traders = [
            vpp.adopt(TradingStrategy, scenario.vpps[vpp.name].trading) for vpp in vpps
        ]
        self._names = np.array([vpp.name for vpp in vpps], dtype=object)
        self._has = self._names[:, None] == [asset.connection.vpp for asset in meters.assets]
        self._sold_kw = {stage: np.zeros(shape) for stage in (DAY_AHEAD, REAL_TIME)}
        self._last = dict.fromkeys(self._sold_kw, np.empty((2, len(vpps), 0)))
        self._fee_per_kwh = scenario.market.import_fee_per_mwh / 1000
        if self.rule.opens and not self._fee_per_kwh:
            self._model.tell_user(
                "market.import_fee_per_mwh is 0, so the grid buys and sells at one day-ahead "
                "price, and only trades of imbalances can save anything."
            )

    def sold_kw(self, vpp: str, day: Day) -> tuple[Floats, Floats]:
        """What a VPP sold to the others the day before, and in real time."""
        row = self._names.tolist().index(vpp)
        return self._sold_kw[DAY_AHEAD][row, day.span], self._sold_kw[REAL_TIME][row, day.span]

    def trade_positions(self, day: Day, position_kw: Mapping[str, Floats]) -> None:
        """Match the day's cleared positions, which are given by period."""
        starts = day.start + self._model.conditions.periods(len(day)).edges
        price = self._model.board.day_ahead_per_kwh[starts[:-1]]
        self._session(DAY_AHEAD, day, starts.tolist(), position_kw, price, price)

    def trade_imbalances(
        self, metered_kw: Floats, owed_kw: Mapping[str, float], up: Floats, down: Floats
    ) -> None:
        """Match the imbalances of the interval that has just been metered.

        A VPP that is not in `owed_kw` has none to offer.
        """
        now, drawn_kw = self._model.now, zip(self._names, self._has @ metered_kw, strict=True)
        surplus_kw = {vpp: np.array([-kw - owed_kw.get(vpp, -kw)]) for vpp, kw in drawn_kw}
        self._session(REAL_TIME, None, [now, now + 1], surplus_kw, up, down)

    def _session(
        self,
        stage: str,
        day: Day | None,
        edges: list[int],
        surplus_kw: Mapping[str, Floats],
        buy: Floats,
        sell: Floats,
    ) -> None:
        # Published prices can make the grid pay more than it charges. Then it is the best partner.
        pays = buy + self._fee_per_kwh >= sell
        buy, sell = frozen(np.maximum(buy + self._fee_per_kwh, sell)), frozen(sell)
        offers = []
        for row, (vpp, trader) in enumerate(zip(self._vpps, self._traders, strict=True)):
            seen = TradingObservation(
                **vpp.basics(day),
                stage=stage,
                surplus_kw=frozen(surplus_kw[vpp.name] * pays),
                grid_buy_per_kwh=buy,
                grid_sell_per_kwh=sell,
                last_offered_kw=frozen(self._last[stage][0, row]),
                last_sold_kw=frozen(self._last[stage][1, row]),
            )
            offers.append(_ask(vpp, trader, seen))
        quantity_kw, price = np.swapaxes(offers, 0, 1)
        sold_kw = np.zeros_like(quantity_kw)
        for t, span in enumerate(map(slice, edges, edges[1:])):
            if quantity_kw[:, t].min() < 0 < quantity_kw[:, t].max():
                book = LocalMarketObservation(
                    **self._operator.basics(day),
                    stage=stage,
                    quantity_kw=frozen(quantity_kw[:, t]),
                    price_per_kwh=frozen(price[:, t]),
                    grid_buy_per_kwh=float(buy[t]),
                    grid_sell_per_kwh=float(sell[t]),
                )
                sold_kw[:, t] = self._match(book, span)
        self._last[stage] = np.array([quantity_kw, sold_kw])
        who, when = np.nonzero(quantity_kw)
        self._model.recorder.add(
            "local_offers",
            time=self._model.clock.edges_s[edges][when],
            stage=stage,
            vpp=self._names[who],
            quantity_kw=quantity_kw[who, when],
            price_per_mwh=1000 * price[who, when],
            sold_kw=sold_kw[who, when],
        )

    def _match(self, book: LocalMarketObservation, span: slice) -> Floats:
        """Each seller supplies each buyer in proportion, and is paid at once."""
        model = self._model
        sold_kw, price = self._operator.ask(self.rule, book, lambda d: _within_offers(d, book))
        self._sold_kw[book.stage][:, span] = sold_kw[:, None]
        sales_kw, purchases_kw = np.maximum(sold_kw, 0), np.maximum(-sold_kw, 0)
        time_s = model.clock.edges_s[span]
        for one, other in np.argwhere(np.outer(sales_kw, purchases_kw)):
            kw = sales_kw[one] * purchases_kw[other] / sales_kw.sum()
            kwh = np.full(len(time_s), kw * model.clock.step_hours)
            seller, buyer = self._names[[one, other]]
            model.recorder.add(
                "trades",
                time=time_s,
                seller=seller,
                buyer=buyer,
                energy_kwh=kwh,
                price_per_mwh=1000 * price,
                stage=book.stage,
            )
            model.ledger.post(time_s, buyer, seller, f"local_{book.stage}", kwh * price, kwh)
        return sold_kw


def _ask(vpp: Actor, trader: TradingStrategy, seen: TradingObservation) -> tuple[Floats, Floats]:
    def validate(decision: Any) -> tuple[Floats, Floats]:
        offer, has_kw = instance(decision, Offer), seen.surplus_kw
        low, high = np.minimum(has_kw, 0), np.maximum(has_kw, 0)
        kw = numbers(offer.quantity_kw, "quantity_kw", has_kw.shape, low, high)
        prices = seen.grid_sell_per_kwh, seen.grid_buy_per_kwh
        price = numbers(offer.price_per_kwh, "price_per_kwh", has_kw.shape, *prices)
        return np.where(np.abs(kw) < _SMALLEST_OFFER_KW, 0, kw), price

    return vpp.ask(trader, seen, validate)


def _within_offers(decision: Any, book: LocalMarketObservation) -> tuple[Floats, float]:
    match, offered_kw = instance(decision, Match), book.quantity_kw
    low, high = np.minimum(offered_kw, 0), np.maximum(offered_kw, 0)
    sold_kw = numbers(match.sold_kw, "sold_kw", offered_kw.shape, low, high)
    sales_kw, purchases_kw = sold_kw[sold_kw > 0].sum(), -sold_kw[sold_kw < 0].sum()
    if abs(sales_kw - purchases_kw) > 1e-5 * (1 + sales_kw):
        raise InvalidDecision(
            f"returned sales of {sales_kw:g} kW and purchases of {purchases_kw:g} kW, "
            "which must be equal"
        )
    volume_kw = min(sales_kw, purchases_kw)  # the larger side gives up what rounding added
    sold_kw *= volume_kw / np.where(sold_kw > 0, sales_kw or 1, purchases_kw or 1)
    prices = book.grid_sell_per_kwh, book.grid_buy_per_kwh
    return sold_kw, float(numbers([match.price_per_kwh], "price_per_kwh", (1,), *prices)[0])
