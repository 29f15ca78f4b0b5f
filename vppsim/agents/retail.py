"""A VPP's retail side: the prices it posts, and its customers' bills."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from vppsim.agents.actor import Actor
from vppsim.agents.customer import Customer, LotOperator
from vppsim.agents.strategies.pricing import PricingObservation, PricingStrategy, RetailPrices
from vppsim.agents.validation import InvalidDecision, instance, numbers
from vppsim.agents.vpp_validation import expectations
from vppsim.agents.world import World
from vppsim.arrays import Floats, frozen
from vppsim.environment.clock import Day
from vppsim.environment.meters import Meters


class Retailer(Actor):
    """Sells energy to lots and consumers."""

    def __init__(self, model: World, name: str, customers: list[Customer]) -> None:
        super().__init__(model, name)
        self.customers = customers
        self.pricing = self.adopt(PricingStrategy, model.scenario.vpps[name].pricing)

    def post_prices(self, day: Day, now: int) -> None:
        """Post the day's prices for its lots and its consumers."""
        model, periods = self.model, self.model.conditions.periods(len(day))
        lots = [customer for customer in self.customers if isinstance(customer, LotOperator)]
        today = model.clock.day_of(now)
        posted = {
            seller: frozen(model.conditions.periods(len(today)).mean(prices[today.span]))
            for seller, prices in model.board.retail_per_kwh.items()
            if now >= model.clock.first and seller not in model.scenario.vpps
        }
        observation = PricingObservation(
            **self.basics(day),
            periods=periods,
            price_per_kwh=self._price_forecast(day, now),
            stations=tuple(lot.name for lot in lots if lot.name in model.scenario.stations),
            swap_stations=tuple(
                lot.name for lot in lots if lot.name in model.scenario.swap_stations
            ),
            posted_per_kwh=posted,
        )
        prices, expected = self.ask(self.pricing, observation, lambda d: _prices(d, observation))
        for lot in lots:
            if lot.fixed_price_per_kwh is not None:
                prices[lot.name][:] = lot.fixed_price_per_kwh
        for seller, price in prices.items():
            model.board.post_retail(seller, day.start, periods.spread(price))
            posted_per_kwh = model.board.retail_per_kwh[seller][day.span]
            model.recorder.add(
                "tariffs", time=model.times_s(day), seller=seller, price_per_kwh=posted_per_kwh
            )
        self.record_expected(day, expected)

    def bill_customers(self, day: Day, meters: Meters) -> None:
        """Bill consumers at its tariff and lots at the day-ahead price."""
        model = self.model
        readings_kw = meters.readings_kw(day, [customer.name for customer in self.customers])
        for customer, energy_kwh in zip(
            self.customers, readings_kw.T * model.clock.step_hours, strict=True
        ):
            item, price = "retail", model.board.retail_per_kwh[self.name]
            if isinstance(customer, LotOperator):
                item, price = "supply", model.board.day_ahead_per_kwh
            cost = energy_kwh * price[day.span]
            model.ledger.post(model.times_s(day), customer.name, self.name, item, cost, energy_kwh)

    def _price_forecast(self, day: Day, now: int) -> Floats:
        by_interval = self.model.forecaster.price_per_kwh(now, day.start, day.stop)
        return frozen(by_interval[:: self.model.conditions.steps_per_period])


def _prices(decision: Any, seen: PricingObservation) -> tuple[dict[str, Floats], dict[str, float]]:
    """Prices by period for each lot, and the tariff under the VPP's name; then the expectations."""
    retail, lots = instance(decision, RetailPrices), [*seen.stations, *seen.swap_stations]
    if not isinstance(retail.lot_per_kwh, Mapping) or set(retail.lot_per_kwh) != set(lots):
        raise InvalidDecision(f"must return lot_per_kwh as a mapping with exactly the keys {lots}")
    posted = {seen.agent: retail.tariff_per_kwh} | {lot: retail.lot_per_kwh[lot] for lot in lots}
    count = len(seen.periods)
    return {
        seller: numbers([p] * count if np.isscalar(p) else p, f"the prices of {seller}", (count,))
        for seller, p in posted.items()
    }, expectations(retail.expected)
