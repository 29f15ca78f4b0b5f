"""A tiny world, a strategy that misbehaves on request, and ways to watch processes."""

import os
import subprocess
import sys
import time

from matplotlib.figure import Figure

import vppsim
from tests.support import REPO
from vppsim.sweep.worker import perform

TINY = {"step_minutes": 60, "warm_up_hours": 0, "ev_owners.count": 8}
ACT = "ev_owners.choice.act"

ACTOR = """
import itertools
import os
import time
from pathlib import Path

from habits import SKIP_EVERY
from vppsim.strategies import ChoiceStrategy

CALLS = itertools.count(1)


class Actor(ChoiceStrategy):
    act: str = "well"
    stage: str = ""

    def decide(self, observation):
        if self.act == "raise":
            raise ValueError("=no lot suits me")
        if self.act == "die":
            os._exit(7)
        if self.act == "hang":
            time.sleep(600)
        if self.act == "threads":
            print("a stray line")
            raise ValueError(f"{os.environ['OPENBLAS_NUM_THREADS']} thread in {os.getpid()}")
        if self.act == "wait" and (hold := Path(self.stage, "hold")).exists():
            hold.write_text(f"{os.getpid()} {os.getppid()}")
            hold.rename(hold.with_name("held"))
            time.sleep(600)
        return observation.offers[0].station if next(CALLS) % SKIP_EVERY else None
"""


def write_world(folder):
    """A scenario file with a price file, and a strategy that imports a file and keeps a count."""
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "actor.py").write_text(ACTOR)
    (folder / "habits.py").write_text("SKIP_EVERY = 3\n")
    hours = [f"2024-10-{14 + h // 24}T{h % 24:02}:00:00Z,{50 + h * 7 % 40}" for h in range(96)]
    (folder / "prices.csv").write_text("\n".join(["time,price (EUR/MWh)", *hours]) + "\n")
    (folder / "world.yaml").write_text(
        "base: depot\nstep_minutes: 60\nwarm_up_hours: 0\nprices: {file: prices.csv}\n"
        "ev_owners: {count: 8, choice: {name: 'actor:Actor'}}\n"
    )
    return folder / "world.yaml"


def tiny(changes=None):
    return vppsim.load_scenario("depot", TINY | (changes or {}))


def start(*arguments, log, cwd=None, env=None):
    """Python in the background, with this checkout on its path."""
    with log.open("w") as file:
        return subprocess.Popen(
            [sys.executable, *map(str, arguments)],
            stdout=file,
            stderr=file,
            cwd=cwd,
            env={**os.environ, "PYTHONPATH": str(REPO), **(env or {})},
        )


def until(condition):
    """Wait for something that another process does. The limit only ends a broken test."""
    deadline = time.monotonic() + 180
    while not (found := condition()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.05)
    return found


def held_processes(stage):
    """The ids of the process that a `wait` case holds, and of its parent."""
    until((stage / "held").exists)
    return [int(pid) for pid in (stage / "held").read_text().split()]


def tables(folder):
    return [(folder / name).read_text() for name in ("results.csv", "summary.csv")]


class InProcess:
    """Does a worker's job here, for the tests that are not about processes."""

    def __init__(self):
        self.jobs = []

    def map(self, jobs):
        for job in jobs:
            self.jobs.append(job)
            yield job, perform(job)

    def close(self):
        pass

    @property
    def runs(self):
        return sum(job.action != "check" for job in self.jobs)


def without_processes(monkeypatch):
    """Sweeps then start no process, and draw no figure."""
    pool = InProcess()
    monkeypatch.setattr("vppsim.sweep.runner.LocalWorkers", lambda count, versions: pool)
    monkeypatch.setattr("vppsim.sweep.outputs.draw", lambda *_: Figure(figsize=(0.1, 0.1)))
    return pool
