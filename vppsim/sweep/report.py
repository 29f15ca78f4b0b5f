"""A sweep's headline figures in words."""

from vppsim.sweep.designs import Sampled, Sobol
from vppsim.sweep.plan import in_words
from vppsim.sweep.records import Records
from vppsim.sweep.statistics import estimate, with_margin
from vppsim.sweep.uncertainty import in_short

Rows = list[tuple[str, ...]]

_MOST_CASES = 16
_FEW_SOBOL_SAMPLES = 64


def report(records: Records) -> str:
    """A heading, and a small table for each metric that is shown."""
    if len(records.sensitivity):
        section = _indices
    elif len(records.moments):
        section = _moments
    elif len(records.cases) <= _MOST_CASES and not isinstance(records.design, Sampled):
        section = _cases
    else:
        section = _extremes
    lines = _heading(records)
    for metric in records.shown:
        if rows := section(records, metric):
            widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
            lines += ["", metric]
            lines += ["  " + "   ".join(map(str.ljust, row, widths)).rstrip() for row in rows]
    return "\n".join(lines)


def _heading(records: Records) -> list[str]:
    cases, seeds = len(records.cases), len(records.seeds)
    lines = [
        f"{records.name}, {cases:,} case{'s' * (cases > 1)}, {seeds:,} seed{'s' * (seeds > 1)}"
    ]
    if records.synthetic:
        lines.append(f"Synthetic inputs: {', '.join(records.synthetic)}.")
    if len(records.sensitivity):
        lines.append("± is a 95 % bootstrap interval over the sampled cases, for these seeds.")
        if isinstance(records.design, Sobol) and records.design.samples < _FEW_SOBOL_SAMPLES:
            lines.append(f"Under {_FEW_SOBOL_SAMPLES} samples, even the intervals are rough.")
    elif len(records.moments):
        lines.append("The spread is that from the uncertain inputs alone, for these seeds.")
    elif seeds > 1:
        lines.append("± is a 95 % confidence interval. Differences are paired by seed.")
    else:
        lines.append("One seed cannot tell an effect from chance. Add --seeds 10 for intervals.")
    return lines


def _cases(records: Records, metric: str) -> Rows:
    own, paired = estimate(records.samples[metric]), estimate(records.differences(metric))
    rows: Rows = []
    for index, case in enumerate(records.cases):
        change = "baseline" if index == records.baseline else f"difference {paired.text(index)}"
        n, seeds = own.n[index], len(records.seeds)
        gaps = f"only {n} of {seeds} seeds" if 0 < n < seeds else ""
        rows.append((in_words(case), own.text(index), change if paired.n[index] else "", gaps))
    return rows


def _extremes(records: Records, metric: str) -> Rows:
    found = estimate(records.samples[metric])
    order = found.mean.argsort()[: (found.n > 0).sum()]
    ends = {"Lowest": order[0], "Highest": order[-1]}
    return [(end, found.text(i), in_words(records.cases[i])) for end, i in ends.items()]


def _moments(records: Records, metric: str) -> Rows:
    return [(in_short(records.moments, metric),)]


def _indices(records: Records, metric: str) -> Rows:
    table = records.sensitivity
    names = [name for name in table if f"{name}_ci_high" in table]
    rows: Rows = []
    for _, row in table[table.metric == metric].iterrows():
        texts = (f"{n} {with_margin(row[n], row[f'{n}_ci_high'] - row[n])}" for n in names)
        rows.append((row["key"], *texts))
    return rows
