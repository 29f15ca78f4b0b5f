"""Collects rows during a run, and turns them into DataFrames only at its end."""

from typing import Any

import numpy as np
import pandas as pd

from vppsim.results.tables import NEVER, TABLES
from vppsim.results.tables.spec import Kind

_DTYPES = {"time": np.int64, "text": object, "int": np.int64, "float": float, "bool": bool}


class Recorder:
    """Times are given as UTC seconds. Arrays are kept, not copied: don't change them afterwards."""

    def __init__(self) -> None:
        self._chunks: dict[str, list[dict[str, Any]]] = {name: [] for name in TABLES}

    def add(self, table: str, **columns: Any) -> None:
        """Add rows. The columns are broadcast against each other and then flattened."""
        if columns.keys() != TABLES[table].columns.keys():
            raise KeyError(f"the table '{table}' has the columns {list(TABLES[table].columns)}")
        self._chunks[table].append(columns)

    def tables(self) -> dict[str, pd.DataFrame]:
        """Every table, in order of time where it has one."""
        return {name: self._frame(name) for name in TABLES}

    def _frame(self, name: str) -> pd.DataFrame:
        kinds = {column: kind for column, (kind, _) in TABLES[name].columns.items()}
        parts: list[list[np.ndarray]] = [[np.empty(0, _DTYPES[kind]) for kind in kinds.values()]]
        for chunk in self._chunks[name]:
            arrays = [np.asarray(chunk[column], _DTYPES[kind]) for column, kind in kinds.items()]
            parts.append([array.ravel() for array in np.broadcast_arrays(*arrays)])
        columns = dict(zip(kinds, map(np.concatenate, zip(*parts, strict=True)), strict=True))
        order = np.argsort(columns["time"], kind="stable") if "time" in columns else slice(None)
        return pd.DataFrame({key: _typed(columns[key][order], kinds[key]) for key in kinds})


def _typed(values: np.ndarray, kind: Kind) -> Any:
    if kind != "time":
        return values
    times = np.where(values == NEVER, np.datetime64("NaT"), values.astype("datetime64[s]"))
    return pd.DatetimeIndex(times.astype("datetime64[ns]"), tz="UTC")
