"""From a name or a YAML file, plus overrides, to a validated scenario."""

from pathlib import Path
from typing import Any

from pydantic import ValidationError

from vppsim.data.text import decode, read_bytes
from vppsim.errors import InputError, suggest
from vppsim.scenario.overrides import Overrides, merge, override_pairs, set_key
from vppsim.scenario.schema import Scenario
from vppsim.scenario.shape import explain
from vppsim.scenario.yaml_text import parse_yaml

_BUNDLED = Path(__file__).parent / "bundled"
_MAX_BASES = 10
_SURE_ENCODINGS = ("utf-8", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")


def bundled_scenarios() -> dict[str, Path]:
    """The scenarios that ship with vppsim, by name."""
    return {path.stem: path for path in sorted(_BUNDLED.glob("*.yaml"))}


def read_scenario(source: str | Path | Scenario, overrides: Overrides | None = None) -> Scenario:
    """Validate everything but the strategies' names and parameters."""
    if isinstance(source, Scenario):
        raw, folders, label = source.model_dump(mode="json"), list(source.folders), source.name
    else:
        raw, folders = _read(str(source), Path.cwd(), 0)
        label = str(source)
    for key, value in override_pairs(overrides):
        set_key(raw, key, value)
    anchor_paths(raw, Path.cwd())
    try:
        scenario = Scenario.model_validate(raw)
    except ValidationError as error:
        raise InputError(f"{label}: {explain(error, Scenario)}") from None
    scenario._folders = tuple(dict.fromkeys([*folders, Path.cwd()]))
    return scenario


def _locate(source: str, folder: Path) -> Path:
    path, bundled = folder / Path(source).expanduser(), bundled_scenarios()
    if source in bundled:
        return bundled[source]
    if (path / "scenario.yaml").is_file():
        return (path / "scenario.yaml").resolve()
    if not path.is_file():
        hint = "Check the path." if path.suffix else suggest(source, bundled)
        raise InputError(f"'{source}' is neither a scenario file nor a bundled scenario. {hint}")
    return path.resolve()


def _read(source: str, folder: Path, depth: int) -> tuple[dict[str, Any], list[Path]]:
    """The file's mapping laid over its base, and the folders of the user's files."""
    path = _locate(source, folder)
    text, encoding = decode(read_bytes(path), path)
    if encoding not in _SURE_ENCODINGS:
        # A few names are too little text to tell one such code page from another.
        raise InputError(f"{source} is in a code page that cannot be told. Save it as UTF-8.")
    raw = parse_yaml(text, source)
    if not isinstance(raw, dict):
        raise InputError(f"{source} holds no scenario keys. `vppsim init` writes one to edit.")
    raw.setdefault("name", path.stem)
    anchor_paths(raw, path.parent)
    folders = [] if path.parent == _BUNDLED else [path.parent]
    if (base := raw.pop("base", None)) is None:
        return raw, folders
    if depth == _MAX_BASES:
        raise InputError(f"{source}: `base: {base}` leads in a circle. Name another base.")
    merged, more_folders = _read(str(base), path.parent, depth + 1)
    merged.pop("description", None)
    merge(merged, raw)
    return merged, folders + more_folders


def anchor_paths(node: dict[str, Any], folder: Path) -> None:
    """Make relative paths absolute, so that they keep their meaning wherever the scenario goes."""
    for key, value in node.items():
        if isinstance(value, dict) and key != "where":
            anchor_paths(value, folder)
        elif key in ("file", "network") and isinstance(value, str | Path):
            path = folder / Path(str(value).replace("\\", "/")).expanduser()
            if key == "file" or path.suffix or path.is_file():
                node[key] = str(path.resolve())
