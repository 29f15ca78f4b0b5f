"""What the rules look up in a run, and the form in which they state due payments."""

from collections.abc import Iterator
from typing import Any

import pandas as pd

from vppsim.results.run import Run

Payments = Iterator[pd.DataFrame]


def payments(
    time: pd.Series, payer: Any, payee: Any, item: str, amount: pd.Series, energy_kwh: Any = 0.0
) -> pd.DataFrame:
    """Rows like the ledger's, except that amounts may be negative."""
    columns = {"payer": payer, "payee": payee, "item": item, "amount": amount}
    return pd.DataFrame({"time": time, **columns, "energy_kwh": energy_kwh})


def posted_price(run: Run, time: pd.Series, seller: pd.Series) -> pd.Series:
    """Each seller's retail price in the given interval."""
    tariffs = run.tariffs.set_index(["time", "seller"]).price_per_kwh
    return tariffs.reindex(pd.MultiIndex.from_arrays([time, seller])).set_axis(time.index)


def step_of(run: Run) -> pd.Timedelta:
    """The exact length of an interval."""
    return pd.Timedelta(minutes=run.scenario["step_minutes"])


def interval_of(run: Run, instants: pd.Series) -> pd.Series:
    """The start of the interval that holds each instant."""
    start = run.grid.time.min()
    return start + (instants - start).dt.floor(step_of(run))


def batteries(run: Run) -> dict[str, dict[str, float]]:
    """The settings of each stationary battery and swap station, by name."""
    return units(run, "storage") | run.scenario["swap_stations"]


def units(run: Run, kind: str) -> dict[str, dict[str, float]]:
    """The settings of all VPPs' units of one kind, by name."""
    return {name: unit for vpp in run.scenario["vpps"].values() for name, unit in vpp[kind].items()}
