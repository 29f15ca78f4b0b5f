"""The demand response programme, its whole experiment, and what the grid link adds."""

import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from measure import python, show, simulate


def link_overhead_ms(exchanges: int = 300) -> tuple[float, float]:
    """The median exchange with `grid-serve`, and the median of its excess over a local solve."""
    import numpy as np

    from vppsim.data.feeders import load_feeder
    from vppsim.environment.link_client import LinkedPlant
    from vppsim.environment.power_flow import PowerFlowPlant, layout
    from vppsim.scenario.grid import Grid

    feeder = load_feeder("ieee33")
    nominal_kw = np.array([feeder.load_kw.get(bus, 0) for bus in feeder.buses])
    command = [sys.executable, "-m", "vppsim", "grid-serve", "--port", "0"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as server:
        try:
            link = server.stdout.readline().decode().partition("grid.link=")[2].strip()
            linked = LinkedPlant(Grid(network="ieee33", link=link), *layout(feeder), str)
            plants, seconds = (linked, PowerFlowPlant(feeder, 1.0)), []
            for scale in np.random.default_rng(0).uniform(0.3, 1, exchanges):
                for plant in plants:
                    started = time.perf_counter()
                    plant.apply(0, scale * nominal_kw, 0.5 * scale * nominal_kw)
                    seconds.append(time.perf_counter() - started)
        finally:
            server.terminate()
    over_tcp, local = 1000 * np.reshape(seconds, (-1, 2)).T
    return statistics.median(over_tcp), statistics.median(over_tcp - local)


if __name__ == "__main__":
    day = simulate("incentive-dr").cost
    show("500 EVs with utopia and nadir, as a whole command", day.wall_s, "s", 60)
    show("that command, peak memory", day.peak_mb, "MB", 2000)
    with tempfile.TemporaryDirectory() as folder:
        whole = python(Path(__file__).parents[1] / "experiments/incentive_dr.py", "--out", folder)
    show("the whole experiment, six uncertain inputs", whole.wall_s, "s", 900)
    show("the whole experiment, peak memory", whole.peak_mb, "MB", 2000)
    exchange_ms, added_ms = link_overhead_ms()
    show("an exchange on loopback, power flow included", exchange_ms, "ms")
    show("what the link adds to it", added_ms, "ms", 5)
