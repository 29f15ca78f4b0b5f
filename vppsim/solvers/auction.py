"""A uniform-price auction for one period.

    maximise    Σ bid price · bought − Σ ask price · sold
    subject to  Σ bought = Σ sold,   0 ≤ each fill ≤ its order

Orders at one price enter as one and share its fill pro rata. The price is the middle of the range
in which no accepted order loses and no rejected order would gain.
"""

from dataclasses import dataclass

import numpy as np
import pulp

from vppsim.arrays import Floats, frozen
from vppsim.solvers.backend import Solver, values


@dataclass(frozen=True)
class Orders:
    """One side of the book: a limit price and a positive quantity for each order."""

    price_per_kwh: Floats
    quantity_kw: Floats


@dataclass(frozen=True)
class AuctionResult:
    """The fill of each order. The price is None if nothing trades."""

    price_per_kwh: float | None
    bought_kw: Floats
    sold_kw: Floats


def clear_auction(bids: Orders, asks: Orders, solver: Solver) -> AuctionResult:
    """Clear the book. A bid and an ask at the same price trade."""
    nothing = AuctionResult(None, frozen(0 * bids.quantity_kw), frozen(0 * asks.quantity_kw))
    if not (bids.quantity_kw.any() and asks.quantity_kw.any()):
        return nothing
    bid_price, bid_kw, bid_level = _levels(bids)
    ask_price, ask_kw, ask_level = _levels(asks)
    # Only the order of the prices decides the fills. Ranks keep prices that differ by less than
    # the solver's tolerance apart, and half a rank for buyers makes equal prices trade.
    ladder = np.union1d(bid_price, ask_price)
    model = pulp.LpProblem("auction", pulp.LpMaximize)
    bought = [model.add_variable(f"buy_{k}", 0, kw) for k, kw in enumerate(bid_kw.tolist())]
    sold = [model.add_variable(f"sell_{k}", 0, kw) for k, kw in enumerate(ask_kw.tolist())]
    worth = pulp.lpDot((np.searchsorted(ladder, bid_price) + 0.5).tolist(), bought)
    model += worth - pulp.lpDot(np.searchsorted(ladder, ask_price).tolist(), sold)
    model += pulp.lpSum(bought) == pulp.lpSum(sold)
    solver.solve(model)

    # The volume ends on an order's edge. Snapping to it undoes the solver's rounding.
    edges = np.concatenate([[0], np.cumsum(bid_kw[::-1]), np.cumsum(ask_kw)])
    volume_kw = edges[np.abs(edges - values(sold).sum()).argmin()]
    if volume_kw == 0:
        return nothing
    bid_fill = _fill(bid_kw[::-1], volume_kw)[::-1]
    ask_fill = _fill(ask_kw, volume_kw)
    low = np.concatenate([ask_price[ask_fill > 0], bid_price[bid_fill < 1]]).max()
    high = np.concatenate([bid_price[bid_fill > 0], ask_price[ask_fill < 1]]).min()
    return AuctionResult(
        float(low + high) / 2,
        frozen(bids.quantity_kw * np.append(bid_fill, 0)[bid_level]),
        frozen(asks.quantity_kw * np.append(ask_fill, 0)[ask_level]),
    )


def _levels(orders: Orders) -> tuple[Floats, Floats, np.ndarray]:
    """Ascending prices with any quantity, the quantity at each, and each order's level."""
    prices = np.unique(orders.price_per_kwh[orders.quantity_kw > 0])
    level = np.searchsorted(prices, orders.price_per_kwh)
    quantity = np.bincount(level, orders.quantity_kw, len(prices) + 1)[:-1]
    return prices, quantity.astype(float), level


def _fill(merit_order_kw: Floats, volume_kw: float) -> Floats:
    """The share of each level that the volume takes."""
    share = (volume_kw - (np.cumsum(merit_order_kw) - merit_order_kw)) / merit_order_kw
    return np.where(share < 1e-9, 0, np.where(share > 1 - 1e-9, 1, share))
