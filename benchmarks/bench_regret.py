"""A day of regret bidding and dispatch: tuned, by the PuLP reference, and with more units."""

import tempfile
from pathlib import Path

import yaml
from measure import show, simulate, typical

from vppsim import load_scenario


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
    tuned = typical("regret-bidding")
    show("the day's bidding and dispatch, median of 3", tuned.simulate_s, "s", 5)
    show("the same as a whole command", tuned.cost.wall_s, "s", 5)
    show("the same, peak memory", tuned.cost.peak_mb, "MB", 1000)
    with tempfile.TemporaryDirectory() as folder:
        for units in (5, 10, 20):
            cost = simulate(larger(units, Path(folder))).cost
            show(f"{units} thermal and {units} wind units, whole command", cost.wall_s, "s", 30)
    show("20 and 20, CPU time", cost.cpu_s, "s")
    show("20 and 20, peak memory", cost.peak_mb, "MB", 1000)
    reference = simulate("regret-bidding", "method=reference")
    show("the day by the reference", reference.simulate_s, "s")
    show("the reference, CPU time of the whole command", reference.cost.cpu_s, "s")
    show("tuned is faster by", reference.simulate_s / tuned.simulate_s, "×", at_least=20)
    ratio = reference.summary["vpp_profit"] / tuned.summary["vpp_profit"]
    show("the two days' profits differ by", 100 * abs(ratio - 1), "%")
