"""What a run depends on besides its settings: users' files and the installed software."""

import ast
import hashlib
import importlib.util
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from vppsim.agents.strategies.registry import choices, strategy_files
from vppsim.errors import InputError
from vppsim.results.manifest import input_files, package_versions, sha256
from vppsim.scenario.schema import Scenario

_PACKAGE = Path(__file__).parents[1]


@dataclass(frozen=True)
class Source:
    """A user's file. `name` is its path from where it is looked up, or an installed module."""

    kind: Literal["input", "strategy", "module"]
    name: str
    path: str
    sha256: str

    @property
    def label(self) -> str:
        """What a saved sweep and its messages call it."""
        if self.kind == "input":
            return f"the input file {self.path}"
        return f"the strategy {'file' if self.kind == 'strategy' else 'module'} {self.name}"

    def is_intact(self) -> bool:
        """Whether this machine has the content that was planned with."""
        path = _installed(self.name) if self.kind == "module" else Path(self.path)
        return path is not None and path.is_file() and sha256(path) == self.sha256


class Sources:
    """Finds the files of scenarios, and reads each only once."""

    def __init__(self) -> None:
        self.by_label: dict[str, Source] = {}
        self._found: dict[tuple[str, Path], list[Source]] = {}

    def of(self, scenario: Scenario) -> list[Source]:
        """Input files, strategy files with what they import from beside them, and modules."""
        found = []
        for _, path in input_files(scenario.model_dump(mode="json")):
            found += self._read("input", path.name, path)
        beside = strategy_files(scenario)
        for name, path in beside.items():
            found += self._read("strategy", name, path)
        for module in sorted({c.name.rpartition(":")[0] for _, _, c in choices(scenario)} - {""}):
            if module == "__main__":
                raise InputError(
                    "Workers cannot import a strategy from __main__. Move the class into a file "
                    "of its own, and name it as module:Class."
                )
            is_beside = module.removesuffix(".py").replace(".", "/") + ".py" in beside
            if not is_beside and (installed := _installed(module)):
                found += self._read("module", module, installed)
        return list(dict.fromkeys(found))

    def _read(
        self, kind: Literal["input", "strategy", "module"], name: str, path: Path
    ) -> list[Source]:
        if (kind, path) not in self._found:
            files = {name: path}
            if kind == "strategy":
                for helper in _imported_from(path.parent, path):
                    files[(Path(name).parent / helper.relative_to(path.parent)).as_posix()] = helper
            self._found[kind, path] = [self._add(kind, *file) for file in files.items()]
        return self._found[kind, path]

    def _add(self, kind: Literal["input", "strategy", "module"], name: str, path: Path) -> Source:
        try:
            source = Source(kind, name, str(path), sha256(path))
        except OSError as error:
            raise InputError(f"{path} cannot be read: {error.strerror}. Check the path.") from None
        other = self.by_label.setdefault(source.label, source)
        if other.sha256 != source.sha256:
            raise InputError(f"The strategies use both {other.path} and {path}. Rename one.")
        return source


def installed_versions() -> dict[str, str]:
    """The software that shapes a result. Two checkouts can share a version, so code is hashed."""
    code = hashlib.sha256()
    for name in sorted(path.relative_to(_PACKAGE).as_posix() for path in _PACKAGE.rglob("*.py")):
        code.update((_PACKAGE / name).read_bytes().replace(b"\r\n", b"\n"))
    versions = package_versions()
    python = versions["python"].rpartition(".")[0]
    return {**versions, "python": python, "vppsim's code": code.hexdigest()[:12]}


def version_changes(here: dict[str, str], there: dict[str, str]) -> str:
    """The differences in words, or nothing."""
    differing = (name for name in here if there.get(name) != here[name])
    return ", ".join(f"{n} {there.get(n, 'unknown')} (here {here[n]})" for n in differing)


def _installed(module: str) -> Path | None:
    try:
        spec = importlib.util.find_spec(module)
    except (ImportError, ValueError):
        return None
    return Path(spec.origin) if spec and spec.origin and spec.has_location else None


def _imported_from(folder: Path, start: Path) -> list[Path]:
    """The files in `folder` that `start` imports, directly or through each other."""
    files = [start]
    for file in files:
        for top in sorted(set(_imported_names(file))):
            candidates = [folder / f"{top}.py"]
            # An installed package comes before a folder that only shares its name.
            if (folder / top / "__init__.py").is_file() or not _installed(top):
                candidates += sorted((folder / top).rglob("*.py"))
            files += [path for path in candidates if path.is_file() and path not in files]
    return files[1:]


def _imported_names(file: Path) -> Iterator[str]:
    try:
        tree = ast.parse(file.read_bytes())
    except (SyntaxError, ValueError):
        return  # it cannot be imported either, so it brings no other file
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            names = [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom) and node.module and not node.level:
            names = [node.module]
        else:
            continue
        yield from {name.partition(".")[0] for name in names} - {"vppsim"}
