"""A finished run."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd

from vppsim.errors import suggest


@dataclass(eq=False, repr=False)
class Run:
    """A run's summary and tables. Each table is also an attribute, as in `run.power`.

    `scenario` is the resolved scenario as a plain mapping, and `path` the folder if it is saved.
    `attachments` holds the text of users' strategy files, by their path within that folder.
    """

    scenario: dict[str, Any]
    manifest: dict[str, Any]
    summary: dict[str, float]
    tables: dict[str, pd.DataFrame]
    attachments: dict[str, bytes] = field(default_factory=dict)
    path: Path | None = None

    def __getattr__(self, name: str) -> pd.DataFrame:
        tables = self.__dict__.get("tables", {})
        if name not in tables:
            raise AttributeError(f"a run has no table '{name}'. {suggest(name, tables)}")
        return tables[name]

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *self.tables]

    def __repr__(self) -> str:
        return f"<Run {self.title}>"

    @property
    def title(self) -> str:
        """The scenario, its days and its seed."""
        name, date, days, seed = (self.scenario[key] for key in ("name", "date", "days", "seed"))
        return f"{name}, {date if days == 1 else f'{days} days from {date}'}, seed {seed}"

    @property
    def step_hours(self) -> float:
        """The length of an interval."""
        return self.scenario["step_minutes"] / 60

    @property
    def notices(self) -> list[str]:
        """What the run assumed or could not do, in words."""
        return self.manifest["notices"]
