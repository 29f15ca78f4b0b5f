import numpy as np
import pytest

from vppsim.solvers.auction import Orders, clear_auction
from vppsim.solvers.backend import Solver


def orders(*pairs):
    return Orders(*np.array(pairs, dtype=float).reshape(-1, 2).T)


@pytest.mark.parametrize(
    ("bids", "asks", "price", "bought", "sold"),
    [
        ([(9, 10)], [(3, 6), (5, 8), (7, 5)], 5, [10], [6, 4, 0]),
        ([(9, 6)], [(5, 3), (5, 9)], 5, [6], [1.5, 4.5]),
        ([(9, 5), (2, 5)], [(3, 5), (11, 5)], 6, [5, 0], [5, 0]),
        ([(-2, 4), (-2, 12)], [(-8, 8)], -2, [2, 6], [8]),
        ([(4, 3)], [(4, 5), (1, 0), (8, 0)], 4, [3], [3, 0, 0]),
        ([(3, 5)], [(4, 5)], None, [0], [0]),
        ([], [(4, 5)], None, [], [0]),
    ],
)
def test_hand_solved_books(bids, asks, price, bought, sold):
    result = clear_auction(orders(*bids), orders(*asks), Solver())
    assert result.price_per_kwh == price
    assert (result.bought_kw.tolist(), result.sold_kw.tolist()) == (bought, sold)


@pytest.mark.parametrize("seed", range(10))
def test_the_outcome_is_an_equilibrium(seed):
    rng = np.random.default_rng(seed)
    bids, asks = (Orders(rng.integers(-3, 6, 12) / 100, rng.uniform(0, 900, 12)) for _ in "ba")
    result = clear_auction(bids, asks, Solver())
    assert result.bought_kw.sum() == pytest.approx(result.sold_kw.sum(), rel=1e-12)
    for side, fill, sign in ((bids, result.bought_kw, 1), (asks, result.sold_kw, -1)):
        gain = sign * (side.price_per_kwh - result.price_per_kwh)
        assert fill[gain > 0] == pytest.approx(side.quantity_kw[gain > 0])
        assert not fill[gain < 0].any()
