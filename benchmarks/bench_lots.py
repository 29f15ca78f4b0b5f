"""One bi-level decision over 243 scenarios, and a 30-day price war of three VPPs."""

import json
import tempfile
from pathlib import Path

from measure import show, vppsim

WAR_PRICING = {
    "name": "bilevel",
    "price_cap_per_kwh": 0.08,
    "tariff_cap_per_kwh": 0.05,
    "rival_markup_per_kwh": 0.02,
    "clusters": {"demand": 1, "distance": 1},
}
WAR = ["days=30", f"vpps.*.pricing={json.dumps(WAR_PRICING)}", "ev_owners.choice.habit_visits=3"]


def run(out: Path, *settings: str):
    return vppsim("run", "competing-lots", "--out", out, *(f"--set={s}" for s in settings))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        days = {b: run(folder / f"{b}", f"vpps.vpp0.pricing.beta={b}") for b in (0.01, 10)}
        war = run(folder / "war", *WAR)
        # Only now, because a child's peak memory counts from its parent's.
        from vppsim import load_run

        for beta, cost in days.items():
            saved = load_run(folder / f"{beta}")
            plan = saved.workings.groupby("metric").value.max()
            label = f"β = {beta}, {plan['scenarios']:.0f} scenarios"
            seconds = saved.manifest["timings"]["simulate_seconds"]
            show(f"{label}: the decision and its simulated day", seconds, "s", 30)
            show(f"{label}: the whole command", cost.wall_s, "s")
            show(f"{label}: proven gap", 100 * plan["gap"], "%", 0.1)
    show("30-day war of three VPPs, up to 27 scenarios each", war.wall_s, "s", 180)
    show("the same, CPU time", war.cpu_s, "s")
    show("peak memory", max(cost.peak_mb for cost in (*days.values(), war)), "MB", 2000)
