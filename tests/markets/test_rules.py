import numpy as np
import pytest

from vppsim.markets.imbalance import ImbalanceRule
from vppsim.markets.ledger import Ledger
from vppsim.markets.orders import BidCurves
from vppsim.results.recorder import Recorder


def test_deviating_never_pays_at_any_sign_of_the_price():
    rule, price = ImbalanceRule(1.5, 0.5), np.array([-40.0, 0, 40])
    assert (rule.up(price).tolist(), rule.down(price).tolist()) == ([-20, 0, 60], [-60, 0, 20])


@pytest.mark.parametrize(("price", "quantity"), [(-9, -5), (1.9, -5), (2, 0), (99, 7)])
def test_a_step_holds_from_its_price_and_the_first_below_it_too(price, quantity):
    curves = BidCurves(np.array([[1.0, 2, 3]]), np.array([[-5.0, 0, 7]]))
    assert curves.quantity_at(np.array([price])) == [quantity]


def test_a_negative_payment_is_entered_the_other_way_round():
    recorder = Recorder()
    Ledger(recorder).post(0, "a", "b", "x", np.array([2.0, 0, -3]), np.array([10.0, 0, 10]))
    rows = recorder.tables()["ledger"][["payer", "payee", "amount", "energy_kwh"]]
    assert rows.to_numpy().tolist() == [["a", "b", 2, 10], ["b", "a", 3, -10]]
