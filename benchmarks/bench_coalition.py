"""The coalition's day: by prices, against PuLP/CBC, with ten times the EVs, and its τ-value.

Name any of day, reference and tau to run only those parts. CBC solves every twelfth step of the
day, because all 96 would take it too long.
"""

import json
import sys
import tempfile
import time
from pathlib import Path
from unittest.mock import patch

from measure import Cost, show, vppsim

from vppsim import run
from vppsim.solvers.backend import Solver
from vppsim.solvers.balancing.problem import solve_centrally
from vppsim.solvers.balancing.stage import Stage

SAMPLED_STEPS = slice(6, None, 12)


def command(*settings: str) -> tuple[Cost, float, dict[str, float]]:
    """The whole command's cost, the seconds that it spent simulating, and its summary."""
    with tempfile.TemporaryDirectory() as folder:
        out = Path(folder, "run")
        cost = vppsim("run", "coalition", "--out", out, *(f"--set={s}" for s in settings))
        manifest, summary = (
            json.loads((out / f"{name}.json").read_text()) for name in ("manifest", "summary")
        )
    return cost, manifest["timings"]["simulate_seconds"], summary


def day() -> None:
    # The first run may have to compile the EV kernel.
    cost, small_s, _ = sorted([command() for _ in range(4)][1:], key=lambda d: d[1])[1]
    show("2,000 EVs: simulating the day, median of 3", small_s, "s", 5)
    show("2,000 EVs: the whole command, with imports and saving", cost.wall_s, "s")
    cost, large_s, _ = command("ev_owners.count=20000")
    show("20,000 EVs: simulating the day", large_s, "s")
    show("20,000 EVs: times as long as 2,000", large_s / small_s, "x", 12)
    show("20,000 EVs: peak memory", cost.peak_mb, "MB", 2000)


def reference() -> None:
    steps, solve = [], Stage.solve

    def timed(stage, balance, sites):
        started = time.perf_counter()
        plan = solve(stage, balance, sites)
        if balance.thermal:
            steps.append((balance, sites, plan, time.perf_counter() - started))
        return plan

    with patch.object(Stage, "solve", timed):
        run("coalition")
    sample, central_s, best, same = steps[SAMPLED_STEPS], 0.0, [], []
    for balance, sites, plan, _ in sample:
        started = time.perf_counter()
        best.append(solve_centrally(balance, sites, Solver("cbc"), gap=1e-4).objective)
        central_s += time.perf_counter() - started
        same.append(solve_centrally(balance, sites, Solver("cbc"), plan.thermal_kw > 0).objective)
    costs, tuned_s = [plan.objective for *_, plan, _ in sample], sum(s for *_, s in sample)
    show("rounds a step, mean of the day", sum(s[2].rounds for s in steps) / len(steps), "")
    show(f"{len(sample)} steps by prices", 1000 * tuned_s, "ms")
    show("the same steps as a MILP in PuLP/CBC", central_s, "s")
    show("prices are faster by", central_s / tuned_s, "x", at_least=100)
    for label, optima in (("the LP with the same commitment", same), ("the full MILP", best)):
        show(f"cost above {label}", 1000 * (sum(costs) / sum(optima) - 1), "‰", 1)
        worst = max(cost / optimum - 1 for cost, optimum in zip(costs, optima, strict=True))
        show("the same, in the worst step", 1000 * worst, "‰")


def tau() -> None:
    cost, _, summary = command("market.allocation=tau_estimated", "market.allocation.workers=2")
    show("estimated τ-value for 11 players, two workers", cost.wall_s, "s", 300)
    show("the same, CPU time", cost.cpu_s, "s")
    show("the same, coalitions replayed", summary["evaluations"], "")


if __name__ == "__main__":
    parts = {"day": day, "reference": reference, "tau": tau}
    if unknown := set(sys.argv[1:]) - set(parts):
        sys.exit(f"There is no part {', '.join(sorted(unknown))}. Name any of {', '.join(parts)}.")
    for name in sys.argv[1:] or parts:
        parts[name]()
