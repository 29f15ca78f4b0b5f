"""The tuned path: coordination by prices (Dantzig–Wolfe column generation).

The VPP posts prices. Each station answers with the totals and the cost of its cheapest schedule.
The VPP mixes all answers so far in a small LP, whose duals are the next prices. The mix costs at
least the optimum and each round's answers give a lower bound, so the rounds stop on a proven gap.
Commitment is fixed during the rounds, and improved between them by local search.
"""

from collections.abc import Sequence

import numpy as np

from vppsim.arrays import Bools, Floats
from vppsim.solvers.backend import Solver
from vppsim.solvers.balancing.master import Master
from vppsim.solvers.balancing.problem import GAP, Balance, Plan
from vppsim.solvers.balancing.site import Answer, Responder
from vppsim.solvers.balancing.units import Units

MAX_ROUNDS = 400
# Raw duals swing between extremes, so the posted prices lean this far to the best ones so far.
_SMOOTHING = 0.7
_MAX_TRIALS = 24
_SEARCH_GAP = 10


def solve_by_prices(
    balance: Balance,
    sites: Sequence[Responder],
    solver: Solver,
    before: Plan | None = None,
    gap: float = GAP,
) -> Plan:
    """Plan the horizon, starting from the plan of the interval `before`.

    `gap` is a share of the market value of the energy that the group handles.
    """
    market, units = balance.market, Units(balance.thermal, balance.market.step_hours)
    price = (market.up_per_kwh + market.down_per_kwh) / 2
    running = units.pays(price)
    if before is not None:
        ahead = np.minimum(np.arange(len(market)) + 1, len(before.price_per_kwh) - 1)
        price = np.clip(before.price_per_kwh[ahead], market.down_per_kwh, market.up_per_kwh)
        running = before.thermal_kw[:, ahead] > 0
    rounds = _Rounds(balance, units, sites, solver, price, gap)
    rounds.commit(running | units.must_run(len(market)))
    if len(units):
        rounds.close_gap(_SEARCH_GAP)
        rounds.improve_commitment()
    converged = rounds.close_gap(1)
    thermal_kw, renewable_kw, weights = rounds.master.solution()
    for site, mix in zip(sites, weights, strict=True):
        site.mix(mix)
    return Plan(thermal_kw, renewable_kw, rounds.cost, rounds.best[0], rounds.count, converged)


class _Rounds:
    def __init__(
        self,
        balance: Balance,
        units: Units,
        sites: Sequence[Responder],
        solver: Solver,
        price_per_kwh: Floats,
        gap: float,
    ) -> None:
        self._market, self._units, self._sites = balance.market, units, sites
        self.master = Master(balance, units, [site.limit_kw for site in sites], solver)
        self.count = 0
        self.best = np.zeros((1 + len(units) + 2 * len(sites), len(price_per_kwh)))
        self.best[0] = price_per_kwh
        answers, self._best_answers = self._post(self.best)
        self._offer(answers)
        market = self._market
        handled_kwh = (np.abs(balance.owed_kw) + balance.renewable_kw).sum() * market.step_hours
        handled_kwh += sum(np.abs(answer.totals[0]).sum() for _, answer in answers)
        level = np.abs([market.up_per_kwh, market.down_per_kwh]).mean()
        self._tolerance = gap * (handled_kwh + 1) * max(level, 1e-3)
        self.cost = self._bound = 0.0

    def commit(self, running: Bools) -> None:
        self.master.commit(running)
        self.cost = self.master.solve()
        self._bound = self.master.own_value(self.best, running) + self._best_answers

    def close_gap(self, tolerances: float) -> bool:
        master, smoothing = self.master, _SMOOTHING
        while self._sites and self.cost - self._bound > tolerances * self._tolerance:
            if self.count >= MAX_ROUNDS:
                return False
            duals, mix_costs = master.duals()
            posted = smoothing * self.best + (1 - smoothing) * duals
            answers, answered = self._post(posted)
            if (bound := master.own_value(posted, master.running) + answered) > self._bound:
                self.best, self._best_answers, self._bound = posted, answered, bound
            savings = mix_costs - _priced(answers, master.site_prices(duals))
            least = 1e-3 * self._tolerance / len(answers)
            if useful := [a for a, saving in zip(answers, savings, strict=True) if saving > least]:
                self._offer(useful)
                self.cost, smoothing = master.solve(), _SMOOTHING
            elif smoothing:
                smoothing = 0.0
            else:
                break  # nobody can do better at the LP's own prices
        return True

    def improve_commitment(self) -> None:
        """Try the changes that the duals do not rule out, the most promising first."""
        master, tried = self.master, {self.master.running.tobytes()}
        running, cost, improved = master.running, self.cost, True
        while improved and len(tried) <= _MAX_TRIALS:
            duals, improved = master.duals()[0], False
            price, ramps = duals[0], duals[1 : 1 + len(self._units)]
            now = self._units.least_net_cost(running, price, ramps)
            hopes = [
                (self._units.least_net_cost(changed, price, ramps) - now, changed)
                for changed in self._units.neighbours(running, price)
                if changed.tobytes() not in tried
            ]
            for hope, changed in sorted(hopes, key=lambda pair: pair[0]):
                if hope > -self._tolerance or len(tried) > _MAX_TRIALS:
                    break
                tried.add(changed.tobytes())
                master.commit(changed)
                if improved := (new_cost := master.solve()) < cost - 1e-3 * self._tolerance:
                    running, cost = changed, new_cost
                    break
        if len(tried) > 1:
            self.commit(running)

    def _post(self, duals: Floats) -> tuple[list[tuple[int, Answer]], float]:
        """The sites' answers, and what they cost in all at the posted prices."""
        self.count += 1
        prices = self.master.site_prices(duals)
        answers = [(s, self._sites[s].answer(posted)) for s, posted in enumerate(prices)]
        return answers, float(_priced(answers, prices).sum())

    def _offer(self, answers: list[tuple[int, Answer]]) -> None:
        if answers and (over := self.master.offer(answers)):
            # At a prohibitive rent a site stands still, so some mix always keeps its limit.
            prohibitive = np.zeros((3, len(self._market)))
            prohibitive[1:] = 1e3 * self._market.penalty_per_kwh
            self.master.offer([(s, self._sites[s].answer(prohibitive)) for s in over])


def _priced(answers: list[tuple[int, Answer]], prices: Floats) -> Floats:
    totals = np.reshape([answer.totals for _, answer in answers], prices.shape)
    return (totals * prices).sum(axis=(1, 2)) + [answer.cost for _, answer in answers]
