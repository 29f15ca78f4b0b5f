"""The cost of coalitions, by replays that run side by side."""

import logging
import os
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field

from vppsim.solvers.backend import Solver
from vppsim.solvers.balancing.replay import Outcome, Record, replay
from vppsim.solvers.cost_game import Coalition

_MAX_THREADS = 4
_SECONDS_BETWEEN_LINES = 10.0


@dataclass
class Valuation:
    """Threads suffice, as the EV kernel and HiGHS release the interpreter's lock.

    A coalition could look cheap by ending the day with emptier batteries. So it is charged what its
    members are then forecast to need, beyond what they need after the whole group's day.
    """

    record: Record
    players: tuple[str, ...]
    solver: Solver
    workers: int | None
    outcomes: dict[Coalition, Outcome] = field(default_factory=dict)

    def costs(self, coalitions: list[Coalition]) -> list[float]:
        """Each coalition's cost."""
        asked = dict.fromkeys([frozenset(self.players), *coalitions])
        self._replay([members for members in asked if members not in self.outcomes])
        return [self.outcomes[members].cost + self.carried_cost(members) for members in coalitions]

    def carried_cost(self, members: Coalition) -> float:
        """The worth of the energy that it leaves for tomorrow, beyond what the whole group does."""
        whole, own = (self.outcomes[s].left_cost for s in (frozenset(self.players), members))
        return sum(cost - whole[name] for name, cost in own.items())

    def _replay(self, coalitions: list[Coalition]) -> None:
        def one(members: Coalition) -> Outcome:
            return replay(self.record, members, Solver(self.solver.name, self.solver.method))

        started = told = time.monotonic()
        work, done = sum(map(len, coalitions)), 0
        pool = ThreadPoolExecutor(self.workers or min(os.cpu_count() or 1, _MAX_THREADS))
        try:
            for count, outcome in enumerate(pool.map(one, coalitions), start=1):
                self.outcomes[coalitions[count - 1]] = outcome
                self.solver.calls["replay"] += 1
                done += len(coalitions[count - 1])
                if (now := time.monotonic()) - told >= _SECONDS_BETWEEN_LINES:
                    told = now
                    logging.getLogger("vppsim").warning(
                        f"Replaying coalitions: {len(self.outcomes):,} done, and "
                        f"{len(coalitions) - count:,} left in this batch "
                        f"(about {(now - started) * (work - done) / done:.0f} s)."
                    )
        finally:
            pool.shutdown(cancel_futures=True)  # so that an interrupt need not wait for them all
