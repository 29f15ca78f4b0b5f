"""What the metrics share."""

from collections.abc import Iterator

import pandas as pd

Metrics = Iterator[tuple[str, float]]


def net_income(ledger: pd.DataFrame) -> pd.Series:
    """What each party received less what it paid."""
    received, paid = (ledger.amount.groupby(ledger[side]).sum() for side in ("payee", "payer"))
    return received.sub(paid, fill_value=0)
