"""A sweep written down as YAML. Its relative paths are relative to the file."""

import contextlib
import dataclasses
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from vppsim.api import load_scenario
from vppsim.data.text import read_text
from vppsim.errors import InputError, suggest
from vppsim.scenario.loading import anchor_paths, bundled_scenarios
from vppsim.scenario.schema import Scenario
from vppsim.scenario.yaml_text import parse_yaml
from vppsim.sweep.designs import Cases, Design, Grid
from vppsim.sweep.kinds import DESIGNS

SWEEP_VERSION = 1
_OPTIONS: dict[str, tuple[Any, str]] = {
    "version": (int, "a whole number"),
    "scenario": (str, "a bundled scenario or a file"),
    "set": (dict, "a mapping of key.path: value"),
    "seeds": (int | list, "a count or a list"),
    "baseline": (str | dict, "a case's label or a mapping of key.path: value"),
    "metrics": (list, "a list of names"),
    "timeout_seconds": (int | float, "a number"),
    "keep_runs": (bool, "true or false"),
}


@dataclass(frozen=True)
class SweepFile:
    """The arguments of `run_sweep` that a file can give."""

    scenario: Scenario | str
    design: Design = field(default_factory=lambda: Grid({}))
    seeds: int | list[int] = 1
    baseline: str | dict[str, Any] | None = None
    metrics: list[str] = field(default_factory=list)
    timeout_seconds: float | None = None
    keep_runs: bool = False


def read_sweep(source: str) -> SweepFile:
    """The sweep in a file. Anything else is taken for a scenario, with nothing varied yet."""
    path = Path(source).expanduser()
    is_file = source not in bundled_scenarios() and path.is_file()
    raw = parse_yaml(read_text(path), source) if is_file else None
    if not isinstance(raw, dict) or not raw.keys() & {"scenario", *DESIGNS}:
        return SweepFile(source)
    try:
        return _read({key: v for key, v in raw.items() if v is not None}, path.resolve().parent)
    except InputError as error:
        raise InputError(f"{source}: {error}") from None


def _read(raw: dict[str, Any], folder: Path) -> SweepFile:
    if (version := raw.pop("version", SWEEP_VERSION)) != SWEEP_VERSION:
        raise InputError(f"version = {version}: this vppsim reads {SWEEP_VERSION}. Upgrade vppsim.")
    designs = [_design(kind, raw.pop(kind), folder) for kind in DESIGNS if kind in raw]
    if len(designs) > 1:
        raise InputError(f"it has both `{designs[0].kind}` and `{designs[1].kind}`. Keep one.")
    for key, value in raw.items():
        if key not in _OPTIONS:
            raise InputError(f"unknown key {key}. {suggest(key, [*_OPTIONS, *DESIGNS])}")
        if not isinstance(value, _OPTIONS[key][0]):
            raise InputError(f"{key} = {value}: give {_OPTIONS[key][1]}.")
    if "scenario" not in raw:
        raise InputError("scenario is missing. Add one, as in `scenario: default`.")
    # Loaded from there, the scenario also looks for strategy files beside the sweep file.
    with contextlib.chdir(folder):
        scenario = load_scenario(raw.pop("scenario"), raw.pop("set", None))
    raw["baseline"] = _anchored(raw.get("baseline"), folder)
    raw["metrics"] = list(map(str, raw.get("metrics", [])))
    return SweepFile(scenario, designs[0] if designs else Grid({}), **raw)


def _design(kind: str, settings: Any, folder: Path) -> Design:
    if kind == Grid.kind:
        lists = Grid(settings).values
        return Grid({k: [_anchored({k: v}, folder)[k] for v in lists[k]] for k in lists})
    if kind == Cases.kind:
        cases = Cases(settings).cases
        if isinstance(cases, dict):
            return Cases({label: _anchored(case, folder) for label, case in cases.items()})
        return Cases([_anchored(case, folder) for case in cases])
    design: Any = DESIGNS[kind]
    fields = {f.name: f.default is dataclasses.MISSING for f in dataclasses.fields(design)}
    given = settings if isinstance(settings, dict) else {}
    for key in given.keys() - fields.keys():
        raise InputError(f"unknown key {kind}.{key}. {suggest(key, fields)}")
    for key, is_required in fields.items():
        if is_required and key not in given:
            raise InputError(f"{kind}.{key} is missing. Add it.")
    return design(**given)


def _anchored(values: Any, folder: Path) -> Any:
    """Dotted keys and values, with the paths among them made absolute."""
    if not isinstance(values, dict):
        return values
    nodes = {key: {key.rpartition(".")[2]: value} for key, value in values.items()}
    for node in nodes.values():
        anchor_paths(node, folder)
    return {key: node.popitem()[1] for key, node in nodes.items()}
