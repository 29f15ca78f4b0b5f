"""How the audit compares two accounts of one thing."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd


@dataclass(frozen=True)
class Finding:
    """A broken rule: where it first breaks, and how often."""

    rule: str
    agent: str
    time: pd.Timestamp | None
    detail: str
    count: int

    def __str__(self) -> str:
        when = "" if self.time is None else f" at {self.time:%Y-%m-%d %H:%M} UTC"
        more = f" (and {self.count - 1:,} more)" if self.count > 1 else ""
        return f"{self.rule}: {self.agent}{when}: {self.detail}{more}"


Findings = Iterator[Finding]


def by(table: pd.DataFrame, values: pd.Series, *keys: str) -> pd.Series:
    """The sum of `values` for each key. An empty cell makes its sum infinite, so it shows."""
    filled = values.astype(float).fillna(np.inf)
    return filled.groupby([table[key] for key in keys], dropna=False).sum()


def agree(rule: str, saved: pd.Series, due: pd.Series, tolerance: float = 1e-6) -> Findings:
    """Compare on the union of the keys, with zero for a missing one.

    The index's first level is the time if it has one; the others name the agent.
    """
    due = due.rename_axis(saved.index.names)
    if saved.empty or due.empty:
        keys = due.index if saved.empty else saved.index
        saved, due = saved.reindex(keys, fill_value=0), due.reindex(keys, fill_value=0)
    saved, due = saved.align(due, fill_value=0)
    wrong = ~(np.isclose(saved, due, rtol=1e-9, atol=tolerance) & np.isfinite(saved))
    if wrong.any():
        first = int(wrong.to_numpy().argmax())
        key = saved.index[first]
        names = list(key) if isinstance(key, tuple) else [key]
        time = names.pop(0) if isinstance(names[0], pd.Timestamp) else None
        detail = f"saved {saved.iloc[first]:.6f}, due {due.iloc[first]:.6f}"
        yield Finding(rule, ", ".join(map(str, names)) or "grid", time, detail, int(wrong.sum()))
