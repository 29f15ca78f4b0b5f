"""What some publishers document but leave out of their files. Each is known by its layout."""

import re
from dataclasses import dataclass

from vppsim.data.cells import plain
from vppsim.data.table import Table


@dataclass(frozen=True)
class Publisher:
    """`marks` are patterns that must all occur in the header, titles or footer."""

    name: str
    marks: tuple[str, ...]
    zone: str | None = None
    power_unit: str | None = None
    prices_per_mwh: bool = False
    stamps_inside_hour: bool = False


_PUBLISHERS = (
    Publisher(
        "Energinet", ("(hour|time|minutes5).?utc", "price.?area"), None, "MW", prices_per_mwh=True
    ),
    Publisher("Fingrid", (r"start.time.utc\W0[23]", "power|production|consumption"), None, "MW"),
    Publisher("Open Power System Data", ("utc.timestamp", "cet.cest.timestamp"), None, None, True),
    Publisher("SMARD", (r"mwh\] (original|berechnete|calculated)",), "Europe/Berlin"),
    Publisher("NYISO", ("time.stamp", r"\bptid\b"), "America/New_York"),
    Publisher("PVGIS", ("pvgis", r"\bh.sun\b"), "UTC", stamps_inside_hour=True),
)
_UNKNOWN = Publisher("", ())


def recognise(table: Table) -> Publisher:
    text = plain("\n".join([*table.names, *table.remarks]))
    return next((p for p in _PUBLISHERS if all(re.search(m, text) for m in p.marks)), _UNKNOWN)
