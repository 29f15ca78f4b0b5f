"""CSV files that are safe to open in a spreadsheet."""

from pathlib import Path

import pandas as pd

from vppsim.errors import InputError
from vppsim.results.run import Run

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def csv_text(table: pd.DataFrame) -> str:
    """The table as CSV. Text that would start a formula gets an apostrophe in front."""
    safe = table.rename(columns=_as_text)
    for column in safe.select_dtypes(include=["object", "string"]):
        safe[column] = safe[column].map(_as_text)
    return safe.to_csv(index=False, lineterminator="\n")


def export_csv(run: Run, folder: str | Path, overwrite: bool = False) -> list[Path]:
    """Write each table and the summary as a CSV file, and return their paths."""
    summary = pd.DataFrame({"metric": list(run.summary), "value": list(run.summary.values())})
    tables = {**run.tables, "summary": summary}
    files = [Path(folder) / f"{name}.csv" for name in tables]
    if not overwrite and (taken := next((file for file in files if file.exists()), None)):
        raise InputError(f"{taken} exists. Choose another --csv folder, or add --overwrite.")
    try:
        Path(folder).mkdir(parents=True, exist_ok=True)
        for file, table in zip(files, tables.values(), strict=True):
            file.write_text(csv_text(table), encoding="utf-8")
    except OSError as error:
        raise InputError(f"{folder} cannot be written: {error}. Choose another folder.") from error
    return files


def _as_text(cell: object) -> object:
    if not isinstance(cell, str):
        return cell
    # Before Python 3.13, a bare carriage return is not quoted, and would start a new row.
    text = cell.replace("\r\n", "\n").replace("\r", "\n")
    return f"'{text}" if cell.startswith(_FORMULA_STARTS) else text
