"""The only strategies that are shown the realised day. Together they give a bound on profit.

The VPP grants the privilege to exactly these classes, not to subclasses, and the run says so.
"""

from dataclasses import dataclass

from vppsim.agents.strategies.bidding import BiddingObservation, BiddingStrategy
from vppsim.agents.strategies.dispatch import (
    Dispatch,
    DispatchObservation,
    DispatchStrategy,
    FollowPlan,
)
from vppsim.arrays import Floats
from vppsim.markets.orders import BidCurves
from vppsim.solvers.portfolio import FINE, Portfolio, best_positions_kw


@dataclass(frozen=True)
class RealisedDay:
    """What will really happen. Customers' loads are still those that they report."""

    price_per_kwh: Floats
    """By market period."""
    reserve_kw: Floats
    """The calls, by market period."""
    portfolio: Portfolio
    """With the wind and PV of each interval."""


@dataclass(frozen=True)
class PrivilegedObservation(BiddingObservation):
    """What any bidder sees, and the realised day."""

    realised: RealisedDay


class PerfectBidding(BiddingStrategy):
    """A bound, not a strategy: bids the day's optimum for the realised prices, wind and calls."""

    name = "perfect_information"

    def decide(self, observation: BiddingObservation) -> BidCurves:
        if not isinstance(observation, PrivilegedObservation):
            raise TypeError("only the built-in perfect_information is shown the realised day")
        day, rule = observation.realised, observation.imbalance
        price = day.price_per_kwh
        owed_kw = best_positions_kw(
            day.portfolio,
            observation.periods,
            price,
            rule.up(price),
            rule.down(price),
            observation.solver,
        )
        return BidCurves(price[:, None], (owed_kw - day.reserve_kw)[:, None])


class PerfectDispatch(DispatchStrategy):
    """A bound, not a strategy: runs the day's optimum for the realised wind and calls."""

    name = "perfect_information"
    plan_accuracy = FINE

    def decide(self, observation: DispatchObservation) -> Dispatch:
        # For this class the VPP makes the plan after clearing on the realised day.
        return FollowPlan().decide(observation).spilling(observation)


def notice(vpp: str, bids: bool, dispatches: bool, has_customers: bool) -> str:
    """How a run labels a VPP that is shown the realised day."""
    if bids and dispatches:
        text = "bids and dispatches knowing the realised prices, wind, sun and reserve calls. "
        text += "Its operating profit is an upper bound, which no real strategy can expect."
    elif dispatches:
        text = "dispatches knowing the realised wind, sun and reserve calls. "
        text += "Its operating profit is an upper bound for its bids."
    else:
        text = "bids knowing the realised prices, wind, sun and reserve calls. "
        text += f"For the upper bound, also set vpps.{vpp}.dispatch=perfect_information."
    caveat = " Its customers' loads are still forecasts, so the bound is approximate."
    return f"Perfect information: {vpp} {text}{caveat * has_customers}"
