import dataclasses

import pandas as pd
import pytest

import vppsim


def findings(run, name, table):
    return vppsim.check_run(dataclasses.replace(run, tables=run.tables | {name: table}))


def test_an_untouched_run_passes(small_run):
    assert vppsim.check_run(vppsim.load_run(small_run.path)) == []


def test_every_kind_of_payment_is_audited(small_run):
    ledger = small_run.ledger
    rows = ledger.amount.groupby(ledger.item).idxmax()
    assert {
        "day_ahead",
        "imbalance",
        "retail",
        "supply",
        "charging",
        "swap",
        "fuel",
        "losses",
        "curtailment",
    } <= set(rows.index)
    for item, row in rows.items():
        altered = ledger.copy()
        altered.loc[row, "amount"] += 0.01
        first = findings(small_run, "ledger", altered)[0]
        assert first.time == ledger.time[row]
        assert all(word in first.agent for word in (item, ledger.payer[row], ledger.payee[row]))


def test_every_kind_of_meter_is_audited(small_run):
    power = small_run.power
    for row in power.drop_duplicates("kind").index:
        altered = power.copy()
        altered.loc[row, "p_kw"] += 0.1
        first = findings(small_run, "power", altered)[0]
        assert (first.time, power.agent[row] in first.agent) == (power.time[row], True)


def changed(column, value):
    return lambda table: table.assign(**{column: table[column].mask(table.index == 5, value)})


def with_cancelling_pair(ledger):
    row = ledger.iloc[[5]]
    return pd.concat(
        [ledger, row, row.assign(payer=row.payee, payee=row.payer, energy_kwh=-row.energy_kwh)]
    )


@pytest.mark.parametrize(
    ("name", "alter"),
    [
        ("ledger", lambda t: t.drop(5)),
        ("ledger", lambda t: t.iloc[:0]),
        ("ledger", lambda t: pd.concat([t, t.iloc[[5]]])),
        ("ledger", with_cancelling_pair),
        ("ledger", changed("payee", "thief")),
        ("ledger", changed("payer", None)),
        ("ledger", changed("item", "gift")),
        ("ledger", changed("amount", float("nan"))),
        ("ledger", changed("energy_kwh", 1.234)),
        ("ledger", lambda t: t.assign(time=t.time.shift(-90).fillna(t.time))),
        ("power", lambda t: t.drop(5)),
        ("power", lambda t: t.iloc[:0]),
        ("power", lambda t: pd.concat([t, t.iloc[[5]]])),
        ("power", changed("p_kw", float("nan"))),
        ("power", changed("bus", 2)),
        ("power", changed("agent", "ghost")),
        ("grid", changed("loss_kw", 0.0)),
        ("grid", changed("import_kw", 0.0)),
        ("grid", lambda t: t.iloc[:0]),
        ("buses", changed("p_kw", 1.234)),
        ("prices", changed("day_ahead_per_mwh", 1.234)),
        ("positions", changed("day_ahead_kw", 1.234)),
        ("charging", changed("energy_kwh", 1.234)),
        ("sessions", changed("paid", 1.234)),
        ("sessions", changed("incentive", 1.234)),
        ("sessions", changed("delivered_kwh", 1.234)),
        ("stores", changed("closing_kwh", 1.234)),
        ("swaps", changed("paid", 1.234)),
        ("curtailments", changed("delivered_kw", 1.234)),
    ],
)
def test_any_alteration_is_found(small_run, name, alter):
    assert findings(small_run, name, alter(small_run.tables[name]))


def test_an_altered_summary_is_found(small_run):
    run = dataclasses.replace(small_run, summary=small_run.summary | {"vpp_profit": 1e6})
    assert [finding.agent for finding in vppsim.check_run(run)] == ["vpp_profit"]
