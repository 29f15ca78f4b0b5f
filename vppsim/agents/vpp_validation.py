"""Checks on what a VPP's bidding and dispatch strategies return."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from vppsim.agents.strategies.bidding import BiddingObservation
from vppsim.agents.strategies.dispatch import Dispatch, DispatchObservation
from vppsim.agents.validation import InvalidDecision, instance, numbers
from vppsim.arrays import frozen
from vppsim.markets.orders import BidCurves
from vppsim.solvers.storage import StorageUnit
from vppsim.solvers.thermal import ThermalUnit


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
    workings = {
        str(name): numbers(values, f"workings['{name}']", (len(seen.periods),))
        for name, values in instance(bid.workings, Mapping).items()
    }
    return BidCurves(checked[0], checked[1], expectations(bid.expected), workings)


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


def expectations(expected: Any) -> dict[str, float]:
    """What an optimiser says it expects, as finite numbers by name."""
    return _figures(expected, "expected")


def _figures(figures: Any, what: str) -> dict[str, float]:
    names = [str(name) for name in instance(figures, Mapping)]
    values = numbers(list(figures.values()), what, (len(names),))
    return dict(zip(names, values.tolist(), strict=True))
