"""Trade between VPPs: before gate closure, and in each interval before its power flows.

They agree on what they expect to have, at a share of the gap between the grid's two prices. A trade
is delivered as far as the cleared positions or the meters bear it out, at that share of the gap
as it turned out. So it cannot lose against the grid.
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
from vppsim.results.tables import DAY_AHEAD, REAL_TIME

# Less is a solver's rounding, and is left to the outside grid.
_SMALLEST_OFFER_KW = 1e-3


class LocalMarket:
    """The operator's second market. Its rule sees nothing but the offers.

    Arrays of power have a row for each VPP, and are net sales.
    """

    def __init__(self, operator: Actor, vpps: Sequence[Actor]) -> None:
        self._operator, self._vpps, self._model = operator, vpps, operator.model
        scenario, shape = self._model.scenario, (len(vpps), self._model.clock.intervals)
        self.rule = operator.adopt(LocalMarketStrategy, scenario.market.local_market)
        self._traders = [
            vpp.adopt(TradingStrategy, scenario.vpps[vpp.name].trading) for vpp in vpps
        ]
        self._names = np.array([vpp.name for vpp in vpps], dtype=object)
        stages = DAY_AHEAD, REAL_TIME
        self._matched_kw = {stage: np.zeros(shape) for stage in stages}
        self._sellers_share = {stage: np.zeros(shape[1]) for stage in stages}
        self._sold_kw = {stage: np.zeros(shape) for stage in stages}
        self._last = dict.fromkeys(stages, np.empty((2, len(vpps), 0)))
        self._fee_per_kwh = scenario.market.import_fee_per_mwh / 1000
        if self.rule.opens and not self._fee_per_kwh:
            self._model.tell_user(
                "market.import_fee_per_mwh is 0, so the grid buys and sells at one day-ahead "
                "price, and only trades of imbalances can save anything."
            )

    def sold_kw(self, vpp: str, day: Day) -> tuple[Floats, Floats]:
        """What a VPP delivered to the others from its position, and from its imbalance."""
        row = self._names.tolist().index(vpp)
        return self._sold_kw[DAY_AHEAD][row, day.span], self._sold_kw[REAL_TIME][row, day.span]

    def agree(
        self, day: Day | None, surplus_kw: Mapping[str, Floats], buy: Floats, sell: Floats
    ) -> None:
        """Match offers for each period of `day`, or with None for the present interval.

        The surpluses, and the grid's prices without the fee, are those that are expected.
        """
        model, stage = self._model, DAY_AHEAD if day else REAL_TIME
        edges = (
            day.start + model.conditions.periods(len(day)).edges
            if day
            else model.now + np.arange(2)
        )
        buy, sell = frozen(buy + self._fee_per_kwh), frozen(sell)
        offers = []
        for row, (vpp, trader) in enumerate(zip(self._vpps, self._traders, strict=True)):
            seen = TradingObservation(
                **vpp.basics(day),
                stage=stage,
                surplus_kw=frozen(surplus_kw[vpp.name]),
                grid_buy_per_kwh=buy,
                grid_sell_per_kwh=sell,
                last_offered_kw=frozen(self._last[stage][0, row]),
                last_sold_kw=frozen(self._last[stage][1, row]),
            )
            offers.append(_ask(vpp, trader, seen))
        quantity_kw, price = np.swapaxes(offers, 0, 1)
        matched_kw, share = np.zeros_like(quantity_kw), np.zeros(len(buy))
        for t in np.flatnonzero((quantity_kw.min(axis=0) < 0) & (quantity_kw.max(axis=0) > 0)):
            book = LocalMarketObservation(
                **self._operator.basics(day),
                stage=stage,
                quantity_kw=frozen(quantity_kw[:, t]),
                price_per_kwh=frozen(price[:, t]),
                grid_buy_per_kwh=float(buy[t]),
                grid_sell_per_kwh=float(sell[t]),
            )
            matched_kw[:, t], share[t] = _match(self._operator, self.rule, book)
        self._last[stage] = np.array([quantity_kw, matched_kw])
        span, period = slice(edges[0], edges[-1]), np.repeat(np.arange(len(buy)), np.diff(edges))
        self._matched_kw[stage][:, span] = matched_kw[:, period]
        self._sellers_share[stage][span] = share[period]
        who, when = np.nonzero(quantity_kw[:, period])
        model.recorder.add(
            "local_offers",
            time=model.clock.edges_s[span][when],
            stage=stage,
            vpp=self._names[who],
            quantity_kw=quantity_kw[who, period[when]],
            price_per_mwh=1000 * price[who, period[when]],
            sold_kw=matched_kw[who, period[when]],
        )

    def deliver(
        self, stage: str, day: Day, surplus_kw: Mapping[str, Floats], buy: Floats, sell: Floats
    ) -> None:
        """Settle a day's matches, given each interval's surpluses and prices as they came.

        Each seller supplies each buyer in proportion.
        """
        model, has_kw = self._model, np.array([surplus_kw[name] for name in self._names])
        gap = buy + self._fee_per_kwh - sell
        # Published prices can make the grid pay more than it charges. Then it is the best partner.
        matched_kw = self._matched_kw[stage][:, day.span] * (gap >= 0)
        sold_kw = _balanced(matched_kw.clip(np.minimum(has_kw, 0), np.maximum(has_kw, 0)))
        self._sold_kw[stage][:, day.span] = sold_kw
        price = sell + self._sellers_share[stage][day.span] * gap
        sales_kw, purchases_kw = np.maximum(sold_kw, 0), np.maximum(-sold_kw, 0)
        for one, other in np.argwhere(sales_kw @ purchases_kw.T):
            when = np.flatnonzero(sales_kw[one] * purchases_kw[other])
            kw = sales_kw[one, when] * purchases_kw[other, when] / sales_kw[:, when].sum(axis=0)
            time_s, kwh = model.times_s(day)[when], kw * model.clock.step_hours
            seller, buyer = self._names[[one, other]]
            model.recorder.add(
                "trades",
                time=time_s,
                seller=seller,
                buyer=buyer,
                energy_kwh=kwh,
                price_per_mwh=1000 * price[when],
                stage=stage,
            )
            model.ledger.post(time_s, buyer, seller, f"local_{stage}", kwh * price[when], kwh)


def _match(
    operator: Actor, rule: LocalMarketStrategy, book: LocalMarketObservation
) -> tuple[Floats, float]:
    """Each VPP's net sale, and the sellers' share of the gap between the grid's prices."""
    sold_kw, price = operator.ask(rule, book, lambda d: _within_offers(d, book))
    gap = book.grid_buy_per_kwh - book.grid_sell_per_kwh
    return sold_kw, (price - book.grid_sell_per_kwh) / gap if gap else 0.5


def _balanced(sold_kw: Floats) -> Floats:
    """Scale the larger of sales and purchases down to the other."""
    sales_kw, purchases_kw = np.maximum(sold_kw, 0).sum(axis=0), np.maximum(-sold_kw, 0).sum(axis=0)
    side_kw = np.where(sold_kw > 0, sales_kw, purchases_kw)
    return sold_kw * np.minimum(sales_kw, purchases_kw) / np.where(side_kw > 0, side_kw, 1)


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
    prices = book.grid_sell_per_kwh, book.grid_buy_per_kwh
    price = numbers([match.price_per_kwh], "price_per_kwh", (1,), *prices)
    return _balanced(sold_kw), float(price[0])
