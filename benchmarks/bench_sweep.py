"""A sweep's gain from a second worker, its own cost a run, and its coordinator's memory."""

import resource
import statistics
import subprocess
import sys
import tempfile
import time

from measure import show

TINY = {"step_minutes": 60, "ev_owners.count": 10}


def sweep(size: str, cases: int, seeds: int, workers: int) -> None:
    """Print the seconds of a whole sweep, start-up and figures included, and the peak memory."""
    started = time.perf_counter()
    import vppsim
    from vppsim.sweep import Grid, run_sweep

    scenario = vppsim.load_scenario("depot", TINY if size == "tiny" else {"days": 2})
    design = Grid({"prices.mean_per_mwh": [50 + case / 10 for case in range(cases)]})
    with tempfile.TemporaryDirectory() as out:
        assert run_sweep(scenario, design, seeds=seeds, workers=workers, out=out).failures.empty
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    print(time.perf_counter() - started, peak / (1e6 if sys.platform == "darwin" else 1e3))


def alone() -> None:
    """Print the seconds of one tiny run in a plain loop."""
    import vppsim

    seconds = []
    for seed in range(101):
        scenario = vppsim.load_scenario("depot", TINY | {"seed": seed})
        started = time.perf_counter()
        vppsim.run(scenario)
        seconds.append(time.perf_counter() - started)
    print(statistics.mean(seconds[1:]))


def measured(*arguments: object) -> list[float]:
    """What this script prints in a fresh process."""
    command = [sys.executable, __file__, *map(str, arguments)]
    return list(map(float, subprocess.check_output(command).split()))


def benchmark() -> None:
    # Start-up and figures are not shared out, so a short sweep gains less than a long one.
    for seeds, target in ((50, None), (150, 1.7)):
        (one_s, _), (two_s, _) = (measured("depot", 4, seeds, workers) for workers in (1, 2))
        show(f"{4 * seeds} two-day depot runs, one worker", one_s, "s")
        show("throughput of two workers over one", one_s / two_s, "×", at_least=target)
    (run_s,) = measured("alone")
    show("a tiny run in a plain loop", 1000 * run_s, "ms")
    shapes = {"10 cases, more seeds": ((10, 10), (10, 100)), "one seed": ((100, 1), (1000, 1))}
    for shape, sizes in shapes.items():
        (_, few_mb), (many_s, many_mb) = (measured("tiny", *size, 1) for size in sizes)
        show(f"{shape}: overhead a run, of 1,000", many_s - 1000 * run_s, "ms", at_most=50)
        show(f"{shape}: coordinator's memory at 100 runs", few_mb, "MB")
        show(f"{shape}: at 1,000 runs over that", many_mb / few_mb, "×", at_most=1.1)


if __name__ == "__main__":
    match sys.argv[1:]:
        case []:
            benchmark()
        case ["alone"]:
            alone()
        case [size, *counts]:
            sweep(size, *map(int, counts))
