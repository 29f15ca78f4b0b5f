"""Checks on what a VPP's pricing, bidding and dispatch strategies return."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from vppsim.agents.strategies.bidding import BiddingObservation
from vppsim.agents.strategies.dispatch import Dispatch, DispatchObservation
from vppsim.agents.strategies.pricing import DayPlan, PricingObservation, RetailPrices
from vppsim.agents.validation import InvalidDecision, instance, numbers
from vppsim.arrays import Floats, frozen
from vppsim.markets.orders import BidCurves
from vppsim.solvers.storage import StorageUnit
from vppsim.solvers.thermal import ThermalUnit


def prices(
    decision: Any, seen: PricingObservation, units: int
) -> tuple[dict[str, Floats], RetailPrices]:
    """Prices by period for each lot and, under the VPP's name, the tariff; and the decision."""
    retail, lots = instance(decision, RetailPrices), [*seen.stations, *seen.swap_stations]
    if not isinstance(retail.lot_per_kwh, Mapping) or set(retail.lot_per_kwh) != set(lots):
        raise InvalidDecision(f"must return lot_per_kwh as a mapping with exactly the keys {lots}")
    posted = {seen.agent: retail.tariff_per_kwh} | {lot: retail.lot_per_kwh[lot] for lot in lots}
    count = len(seen.periods)
    by_seller = {
        seller: numbers([p] * count if np.isscalar(p) else p, f"the prices of {seller}", (count,))
        for seller, p in posted.items()
    }
    return by_seller, _rest(retail, count, units)


def curves(decision: Any, seen: BiddingObservation) -> BidCurves:
    """Curves that never fall, within the market's limit on steps."""
    bid = instance(decision, BidCurves)
    steps = np.asarray(bid.quantity_kw, dtype=object).shape[1:2] or (1,)
    if not 1 <= steps[0] <= seen.max_steps:
        raise InvalidDecision(
            f"returned curves of {steps[0]} steps, and market.max_bid_steps allows "
            f"1 to {seen.max_steps}"
        )
    checked = []
    for what, given in (("price_per_kwh", bid.price_per_kwh), ("quantity_kw", bid.quantity_kw)):
        values = numbers(given, what, (len(seen.periods), *steps))
        rising = np.maximum.accumulate(values, axis=1)
        if (falls := ~np.isclose(values, rising, atol=1e-9)).any():
            period = falls.any(axis=1).argmax()
            raise InvalidDecision(f"returned {what} {values[period]}, which must never fall")
        checked.append(frozen(rising))
    workings = _by_period(bid.workings, len(seen.periods))
    return BidCurves(checked[0], checked[1], _figures(bid.expected, "expected"), workings)


def set_points(decision: Any, seen: DispatchObservation) -> Dispatch:
    """Thermal outputs and storage powers that the units can reach, and the cap on wind and PV."""
    dispatch, portfolio = instance(decision, Dispatch), seen.portfolio
    reached = []
    kinds: tuple[tuple[str, Any, Sequence[ThermalUnit | StorageUnit]], ...] = (
        ("thermal_kw", dispatch.thermal_kw, portfolio.thermal),
        ("storage_kw", dispatch.storage_kw, portfolio.storage),
    )
    for what, wanted, units in kinds:
        wanted_kw = numbers(wanted, what, (len(units),)).tolist()
        nearest_kw = [
            u.nearest_kw(kw, seen.step_hours) for u, kw in zip(units, wanted_kw, strict=True)
        ]
        if not np.allclose(wanted_kw, nearest_kw, atol=1e-5):
            raise InvalidDecision(
                f"returned {what} {wanted_kw}, but the nearest that the units can reach is "
                f"{nearest_kw} (Dispatch.nearest works that out)"
            )
        reached.append(nearest_kw)
    if (limit_kw := dispatch.renewable_limit_kw) is not None:
        limit_kw = float(numbers([limit_kw], "renewable_limit_kw", (1,), 0)[0])
    return Dispatch(reached[0], reached[1], limit_kw, _figures(dispatch.workings, "workings"))


def _rest(retail: RetailPrices, count: int, units: int) -> RetailPrices:
    """The decision, with all that it holds besides prices checked and copied."""
    plan, workings = retail.plan, _by_period(retail.workings, count)
    if plan is not None:
        bid = instance(instance(plan, DayPlan).curves, BidCurves)
        shape = (count, *(np.asarray(bid.quantity_kw, dtype=object).shape[1:2] or (1,)))
        plan = DayPlan(
            BidCurves(
                frozen(numbers(bid.price_per_kwh, "the plan's price_per_kwh", shape)),
                frozen(numbers(bid.quantity_kw, "the plan's quantity_kw", shape)),
            ),
            frozen(numbers(plan.committed, "the plan's commitment", (units, count), 0, 1).round()),
        )
    return replace(
        retail, expected=_figures(retail.expected, "expected"), workings=workings, plan=plan
    )


def _by_period(workings: Any, periods: int) -> dict[str, Floats]:
    return {
        str(name): numbers(values, f"workings['{name}']", (periods,))
        for name, values in instance(workings, Mapping).items()
    }


def _figures(figures: Any, what: str) -> dict[str, float]:
    names = [str(name) for name in instance(figures, Mapping)]
    values = numbers(list(figures.values()), what, (len(names),))
    return dict(zip(names, values.tolist(), strict=True))
