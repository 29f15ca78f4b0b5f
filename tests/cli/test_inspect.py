import subprocess
import sys

import pytest
import typer
from typer.testing import CliRunner

from vppsim.cli.inspect import inspect
from vppsim.errors import InputError

PRICES = (
    "Time;Area;Price (ct/kWh)\n"
    "14.06.2024 00:00;A;1,1\n14.06.2024 01:00;A;-\n14.06.2024 02:00;A;-2\n14.06.2024 00:00;B;9\n"
)
PRICE_OPTIONS = ["--as", "prices", "--where", "Area=A", "--timezone", "Europe/Oslo"]


def run(*arguments):
    app = typer.Typer()
    app.command()(inspect)
    result = CliRunner().invoke(app, [str(a) for a in arguments], catch_exceptions=False)
    assert result.exit_code == 0
    return result


@pytest.fixture
def prices(tmp_path):
    (tmp_path / "prices.csv").write_text(PRICES)
    return tmp_path / "prices.csv"


def test_csv_has_only_the_table_and_warnings_go_to_standard_error(prices):
    result = run(prices, *PRICE_OPTIONS, "--csv")
    assert result.stdout.splitlines() == [
        "time,value",
        "2024-06-13T22:00:00+00:00,11",
        "2024-06-14T00:00:00+00:00,-20",
    ]
    assert "Dropped 1 row" in result.stderr


def test_the_report_says_how_the_file_was_read(prices):
    report = run(prices, *PRICE_OPTIONS).stdout
    for part in ("mean -4.5", "semicolons", "decimal comma", "Europe/Oslo", "Warning  Dropped 1"):
        assert part in report


def test_cleaned_sessions_read_back_unchanged(tmp_path):
    path = tmp_path / "log.csv"
    path.write_text("site;start;end;Wh\nHigh St, 2;2024-06-14T22:00+02;2024-06-14T23:30+02;7500\n")
    cleaned = run(path, "--as", "sessions", "--csv").stdout
    assert cleaned.splitlines() == [
        "arrival,departure,energy_kwh,station",
        '2024-06-14T20:00:00+00:00,2024-06-14T21:30:00+00:00,7.5,"High St, 2"',
    ]
    path.write_text(cleaned)
    assert run(path, "--as", "sessions", "--csv").stdout == cleaned
    assert "7.50 kWh" in run(path, "--as", "sessions").stdout


def test_a_feeder_by_name():
    header, row = run("ieee33", "--as", "grid", "--csv").stdout.splitlines()
    assert header == "buses,lines,load_kw,loss_kw,v_min_pu"
    figures = [float(cell) for cell in row.split(",")]
    assert figures == pytest.approx([33, 32, 3715, 202.68, 0.9131], rel=1e-4)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--as", "prices", "--where", "Area"], "COLUMN=VALUE"),
        (["--as", "sessions", "--column", "x"], "--column does not apply.*--energy-column"),
        ([*PRICE_OPTIONS, "--date-order", "ydm"], "dmy, mdy or ymd"),
    ],
)
def test_bad_options(prices, arguments, message):
    with pytest.raises(InputError, match=message):
        run(prices, *arguments)


def test_importing_the_command_stays_cheap():
    code = "import sys, vppsim.cli.inspect, vppsim.data.text; print(*sys.modules)"
    loaded = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, check=True
    )
    assert not {"pandas", "pandapower"} & set(loaded.stdout.split())
