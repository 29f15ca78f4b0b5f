"""The ledger and the summary against what the other tables call for."""

import pandas as pd

from vppsim.results.audit.findings import Findings, agree, by
from vppsim.results.metrics import summarise
from vppsim.results.run import Run

_ENTRY = ("time", "parties", "item")


def ledger_follows_meters(run: Run, payments_due: list[pd.DataFrame]) -> Findings:
    """The ledger holds the payments that are due, and no others."""
    frames = [frame for frame in payments_due if len(frame)]
    saved, due = _one_way(run.ledger), _one_way(pd.concat(frames, ignore_index=True))
    for column, rule in (
        ("amount", "a payment follows from meters and prices"),
        ("energy_kwh", "a payment's energy follows from the meters, in kWh"),
    ):
        yield from agree(rule, by(saved, saved[column], *_ENTRY), by(due, due[column], *_ENTRY))
    ledger = run.ledger
    amounts = by(ledger, ledger.amount, "time", "payer", "item")
    sizes = by(ledger, ledger.amount.abs(), "time", "payer", "item")
    yield from agree("no payment is negative", amounts, sizes)
    rows, due_rows = (by(t, t.amount.abs() > 1e-6, *_ENTRY) for t in (saved, due))
    yield from agree("no payments cancel each other, in rows", rows, due_rows)


def summary_follows_tables(run: Run) -> Findings:
    """Metrics that the run's version did not have yet are not asked of it."""
    due = pd.Series(summarise(run), dtype=float)
    saved = pd.Series(run.summary, dtype=float)
    both = saved.index.intersection(due.index)
    yield from agree("the summary follows from the tables", saved[both], due[both])


def _one_way(entries: pd.DataFrame) -> pd.DataFrame:
    """Each pair of parties in alphabetical order, with the sign that this calls for."""
    payer, payee = entries.payer.astype(str), entries.payee.astype(str)
    kept = payer <= payee
    sign = kept * 2 - 1
    return entries.assign(
        parties=(payer + " to " + payee).where(kept, payee + " to " + payer),
        amount=entries.amount * sign,
        energy_kwh=entries.energy_kwh * sign,
    )
