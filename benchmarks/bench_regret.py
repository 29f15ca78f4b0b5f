"""A day of regret bidding and dispatch: tuned, by the PuLP reference, and with more units."""

import json
import tempfile
from pathlib import Path

import yaml
from measure import Cost, show, vppsim

from vppsim import load_scenario


def day(scenario: object, out: Path, *options: str) -> tuple[Cost, float, float]:
    """The whole command's cost, the seconds that it spent simulating, and the day's profit."""
    cost = vppsim("run", scenario, "--out", out, *options)
    manifest, summary = (
        json.loads((out / f"{n}.json").read_text()) for n in ("manifest", "summary")
    )
    return cost, manifest["timings"]["simulate_seconds"], summary["vpp_profit"]


def larger(units: int, folder: Path) -> Path:
    """A scenario with this many thermal units and as many wind farms, all copies of the study's."""
    plant = load_scenario("regret-bidding").model_dump(mode="json")["vpps"]["portfolio"]
    for kind in ("thermal", "wind"):
        models = list(plant[kind].values())
        plant[kind] |= {f"{kind}{k}": models[k % len(models)] for k in range(len(models), units)}
    path = folder / f"{units}.yaml"
    path.write_text(yaml.safe_dump({"base": "regret-bidding", "vpps": {"portfolio": plant}}))
    return path


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        days = [day("regret-bidding", folder / f"tuned{k}") for k in range(4)][1:]
        cost, tuned_s, tuned_profit = sorted(days, key=lambda d: d[1])[1]
        show("the day's bidding and dispatch, median of 3", tuned_s, "s", 5)
        show("the same as a whole command", cost.wall_s, "s", 5)
        show("the same, peak memory", cost.peak_mb, "MB", 1000)
        for units in (5, 10, 20):
            cost, _, _ = day(larger(units, folder), folder / f"units{units}")
            show(f"{units} thermal and {units} wind units, whole command", cost.wall_s, "s", 30)
        show("20 and 20, CPU time", cost.cpu_s, "s")
        show("20 and 20, peak memory", cost.peak_mb, "MB", 1000)
        cost, reference_s, profit = day(
            "regret-bidding", folder / "ref", "--set", "method=reference"
        )
    show("the day by the reference", reference_s, "s")
    show("the reference, CPU time of the whole command", cost.cpu_s, "s")
    show("tuned is faster by", reference_s / tuned_s, "x", at_least=20)
    show("the two days' profits differ by", 100 * abs(profit / tuned_profit - 1), "%")
