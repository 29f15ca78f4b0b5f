"""How a table is described."""

from dataclasses import dataclass
from typing import Literal

Kind = Literal["time", "text", "int", "float", "bool"]


@dataclass(frozen=True)
class Table:
    """`columns` maps each name to its type and meaning."""

    description: str
    columns: dict[str, tuple[Kind, str]]


def by_interval(description: str, **columns: tuple[Kind, str]) -> Table:
    """A table whose first column is the interval."""
    return Table(description, {"time": ("time", "UTC start of the interval."), **columns})
