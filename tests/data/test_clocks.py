"""Zones, clock changes, date order and the length of rows."""

import datetime as dt
from zoneinfo import ZoneInfo

import numpy as np
import pytest

from vppsim.data.series import read_series
from vppsim.errors import InputError

CHANGES = [
    ("Europe/Berlin", "2024-03-31"),
    ("Europe/Berlin", "2024-10-27"),
    ("Europe/London", "2023-10-29"),
    ("Europe/Helsinki", "2025-03-30"),
    ("America/Chicago", "2024-03-10"),
    ("America/Chicago", "2024-11-03"),
    ("Australia/Sydney", "2024-04-07"),
    ("America/Santiago", "2024-04-06"),  # its clocks go back at midnight
]


def local_day(zone, date, minutes=60):
    """The true instants of a local day and the first of the next, each in the zone."""
    first = dt.datetime.fromisoformat(date).replace(tzinfo=ZoneInfo(zone))
    span = int(first.timestamp()), int((first + dt.timedelta(days=1)).timestamp()) + 1
    return [dt.datetime.fromtimestamp(s, first.tzinfo) for s in range(*span, 60 * minutes)]


def wall(times, header="time"):
    return f"{header},MW\n" + "".join(f"{t:%Y-%m-%d %H:%M},{i}\n" for i, t in enumerate(times))


def read(path, **options):
    return read_series(path, kind="series", **options)


def check(series, times):
    instants = [time.timestamp() for time in times]
    assert series.start_s.tolist() == instants[:-1]
    assert series.end_s.tolist() == instants[1:]
    assert series.values.tolist() == list(range(len(times) - 1))


@pytest.mark.parametrize(("zone", "date"), CHANGES)
@pytest.mark.parametrize("minutes", [15, 60])
@pytest.mark.parametrize("newest_first", [False, True])
@pytest.mark.parametrize(
    "row",
    [
        "{a:%Y-%m-%d %H:%M},,{i}",
        "{a:%Y-%m-%d %H:%M},{b:%Y-%m-%d %H:%M},{i}",
        "{a:%Y-%m-%d %H:%M} - {b:%H:%M},,{i}",
        "{a:%Y-%m-%d %H:%M %Z},,{i}",
        ",{b:%Y-%m-%dT%H:%M%z},{i}",
    ],
)
def test_days_of_23_and_25_hours(write, zone, date, minutes, newest_first, row):
    times = local_day(zone, date, minutes)
    rows = [row.format(a=a, b=times[i + 1], i=i) for i, a in enumerate(times[:-1])]
    text = "\n".join(["start,end,MW", *(reversed(rows) if newest_first else rows)])
    series = read(write(text), timezone=zone)
    check(series, times)
    assert not series.warnings


@pytest.mark.parametrize(("zone", "date"), CHANGES[:4])
@pytest.mark.parametrize("assumed", [None, "UTC", "America/Denver"])
def test_a_european_clock_change_tells_the_zone(write, zone, date, assumed):
    times = local_day(zone, date)
    series = read(write(wall(times[:-1])), assumed_timezone=assumed)
    check(series, times)
    assert zone in series.warnings[0]


@pytest.mark.parametrize(
    ("zone", "date", "assumed"),
    [
        ("UTC", "2024-03-31", "Europe/Berlin"),
        ("UTC", "2024-10-27", "Europe/Berlin"),
        ("America/Chicago", "2024-03-10", "Europe/Berlin"),
        ("America/Chicago", "2024-11-03", "UTC"),
    ],
)
def test_an_assumed_zone_is_refused_when_the_clock_changes_disagree(write, zone, date, assumed):
    with pytest.raises(InputError, match=f"not in {assumed}.*--timezone"):
        read(write(wall(local_day(zone, date))), assumed_timezone=assumed)


def test_a_zone_is_assumed_only_aloud(write):
    times = local_day("Asia/Kolkata", "2024-06-01")
    path = write(wall(times[:-1]))
    with pytest.raises(InputError, match=r"no zone.*wind\.timezone"):
        read(path, option_prefix="wind.")
    series = read(path, assumed_timezone="Asia/Kolkata")
    check(series, times)
    assert "Asia/Kolkata" in series.warnings[0]
    with pytest.raises(InputError, match="Did you mean 'Asia/Kolkata'"):
        read(path, timezone="Kolkata")


@pytest.mark.parametrize(
    ("header", "zone", "options", "warned"),
    [
        ("HourUTC", "UTC", {"timezone": "Europe/Oslo"}, False),
        ("time (UTC+03:00)", "Etc/GMT-3", {"assumed_timezone": "Europe/Oslo"}, False),
        ("MTU (EET/EEST)", "Europe/Athens", {"assumed_timezone": "Europe/Oslo"}, False),
        ("datetime_beginning_ept", "America/New_York", {}, False),
        ("Time zone: Asia/Tokyo\ntime", "Asia/Tokyo", {}, False),
        ("time", "Etc/GMT-1", {"timezone": "UTC+1"}, False),
        ("Delivery Start (CET)", "Europe/Berlin", {}, True),
        ("time (CET)", "Etc/GMT-1", {"timezone": "UTC+01:00"}, False),
        ("time EST", "Etc/GMT+5", {}, True),
    ],
)
def test_zone_labels_in_summer(write, header, zone, options, warned):
    times = local_day(zone, "2024-07-15")
    series = read(write(wall(times[:-1], header)), **options)
    check(series, times)
    assert bool(series.warnings) == warned


@pytest.mark.parametrize("date", ["2024-03-31", "2024-06-20", "2024-10-27"])
@pytest.mark.parametrize("minutes", [15, 30, 60])
def test_periods_numbered_straight_through_the_day(write, date, minutes):
    times = local_day("Europe/Madrid", date, minutes)
    rows = "".join(f"{date};{i + 1};{i}\n" for i in range(len(times) - 1))
    check(read(write("Date;Period;MW\n" + rows), timezone="Europe/Madrid"), times)


@pytest.mark.parametrize("date", ["2024-03-10", "2024-06-20", "2024-11-03"])
@pytest.mark.parametrize("row", ["{d},{h},{i}", "{d},{h:02}:00,{i}"])
def test_hours_ending(write, date, row):
    times = local_day("America/Chicago", date)
    rows = [row.format(d=date, h=t.hour + 1, i=i) for i, t in enumerate(times[:-1])]
    text = "\n".join(["Delivery Date,Hour Ending,MW", *rows])
    check(read(write(text), timezone="America/Chicago"), times)


def test_a_column_of_zone_labels_orders_the_repeated_hour(write):
    times = local_day("America/New_York", "2024-11-03")
    rows = sorted((f"{t:%Y-%m-%d %H:%M,%Z},{i}" for i, t in enumerate(times[:-1])), reverse=True)
    check(read(write("\n".join(["Time,Time Zone,MW", *rows]))), times)


def test_a_shuffled_repeated_hour_is_refused(write):
    header, *rows = wall(local_day("Europe/Berlin", "2024-10-27")).splitlines()
    np.random.default_rng(1).shuffle(rows)
    with pytest.raises(InputError, match="not in order"):
        read(write("\n".join([header, *rows])), timezone="Europe/Berlin")


def test_day_or_month_first(write):
    path = write("UTC,MW\n01/02/2024 10:00,1\n01/02/2024 11:00,2\n")
    with pytest.raises(InputError, match="--date-order dmy or --date-order mdy"):
        read(path)
    day_first, month_first = (read(path, date_order=o).start_s[0] for o in ("dmy", "mdy"))
    assert day_first - month_first == 30 * 86400
    with pytest.raises(InputError, match="some dates have the day first"):
        read(write("UTC,MW\n13/02/2024 10:00,1\n02/14/2024 11:00,2\n"))
    with pytest.raises(InputError, match="not a date with the month first"):
        read(write("UTC,MW\n13/02/2024 10:00,1\n13/02/2024 11:00,2\n"), date_order="mdy")


def test_a_period_that_ends_at_midnight_settles_the_order(write):
    series = read(write("MTU (UTC),MW\n01/02/2024 23:00 - 02/02/2024 00:00,1\n"))
    assert series.start_s[0] == dt.datetime(2024, 2, 1, 23, tzinfo=dt.UTC).timestamp()


@pytest.mark.parametrize(
    ("starts", "lengths"),
    [
        ([0, 60, 120, 180, 195, 210], [60, 60, 60, 15, 15, 15]),
        ([0, 15, 30, 45, 60, 120, 180], [15, 15, 15, 15, 60, 60, 60]),
        ([0, 60, 180, 240], [60] * 4),
        ([0, 120, 240, 360, 420], [60] * 5),
        ([0, 15, 30, 60, 90, 120, 135, 150], [15] * 8),
        ([0, 180, 360, 720], [180] * 4),
    ],
)
def test_a_change_of_resolution_is_told_from_a_gap(write, starts, lengths):
    times = [dt.datetime(2025, 10, 1) + dt.timedelta(minutes=start) for start in starts]
    series = read(write(wall(times, "UTC")))
    assert ((series.end_s - series.start_s) / 60).tolist() == lengths
    has_gap = starts[-1] > sum(lengths[:-1])
    assert any("gap" in warning for warning in series.warnings) == has_gap
