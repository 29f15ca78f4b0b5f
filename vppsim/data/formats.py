"""A file of any supported format as rows of text. The format is told from the content."""

import csv
import datetime as dt
import gzip
import io
import json
import re
import warnings
import zipfile
import zlib
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import islice
from typing import Any

from vppsim.data.cells import as_span, tidy
from vppsim.data.reading import Reading, listed
from vppsim.data.text import MAX_FILE_BYTES, decode, read_bytes
from vppsim.errors import InputError

MAX_ROWS = 2_000_000
MAX_CELLS = 30_000_000
SAMPLE_ROWS = 300

_SEPARATORS = {"\t": "tabs", ";": "semicolons", "|": "bars", ",": "commas"}
_ARCHIVE_ERRORS = (EOFError, zipfile.BadZipFile, zlib.error)
_Row = tuple[int, list[str]]


@dataclass(frozen=True)
class Rows:
    """The rows that are not empty, each with its line in the file."""

    cells: list[list[str]]
    lines: list[int]
    separator: str = ""
    first_is_header: bool = False


def read_rows(reading: Reading) -> Rows:
    content = _unpack(read_bytes(reading.path), reading)
    if content.startswith(b"PK\x03\x04"):
        return _workbook(content, reading)
    if content.startswith(b"PAR1"):
        return _parquet(content, reading)
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise reading.error("this is an old or encrypted Excel file. Save it as .xlsx or CSV.")
    text, encoding = decode(content, reading.path)
    if re.match(r'\s*(\{\s*"|\[\s*[\[{])', text):
        return _json(text, reading)
    if re.match(r"\s*<[?!a-zA-Z][^>\n]*>\s*(<|$)", text):
        raise reading.error("this is a web page or XML, not a table. Download it as CSV or xlsx.")
    return _delimited(text, encoding, reading)


def _unpack(content: bytes, reading: Reading) -> bytes:
    """The file inside a gzip or zip archive. A workbook, which is a zip too, is left as it is."""
    too_large = reading.error(
        f"unpacked, it is larger than the limit of {MAX_FILE_BYTES // 2**20} MiB. "
        "Cut it to what you need."
    )
    try:
        if content.startswith(b"\x1f\x8b"):
            content = gzip.GzipFile(fileobj=io.BytesIO(content)).read(MAX_FILE_BYTES + 1)
        elif content.startswith(b"PK\x03\x04"):
            archive = zipfile.ZipFile(io.BytesIO(content))
            if sum(member.file_size for member in archive.infolist()) > MAX_FILE_BYTES:
                raise too_large
            names = [n for n in archive.namelist() if not re.search("/$|^__MACOSX", n)]
            if len(names) == 1:
                content = archive.read(names[0])
            elif "xl/workbook.xml" not in names:
                raise reading.error(
                    f"this archive holds {listed(names, 5)}. Give one CSV, xlsx or Parquet file."
                )
    except (OSError, RuntimeError, *_ARCHIVE_ERRORS) as error:
        raise reading.error(f"it cannot be unpacked ({error}). Download it again.") from None
    if len(content) > MAX_FILE_BYTES:
        raise too_large
    return content


def _check_size(rows: int, cells: int, reading: Reading) -> None:
    if rows > MAX_ROWS or cells > MAX_CELLS:
        raise reading.error(
            f"it is past the limit of {MAX_ROWS:,} rows or {MAX_CELLS:,} cells. "
            "Cut it to the period and columns that you need."
        )


def _collect(rows: Iterable[_Row], reading: Reading) -> tuple[list[list[str]], list[int]]:
    kept, lines, cells = [], [], 0
    for line, row in rows:
        cells += len(row)
        _check_size(line, cells, reading)
        if "".join(row).strip():
            kept.append(row)
            lines.append(line)
    return kept, lines


def _delimited(text: str, encoding: str, reading: Reading) -> Rows:
    _check_size(text.count("\n"), 0, reading)
    lines = text.split("\n")
    sample = list(islice(filter(str.strip, lines), SAMPLE_ROWS))
    separator = max(_SEPARATORS, key=lambda mark: _fitness(sample, mark))
    _check_size(0, text.count(separator), reading)
    reading.note(f"Text in {encoding}, separated by {_SEPARATORS[separator]}.")
    return Rows(*_collect(_split(lines, separator, reading), reading), separator)


def _fitness(sample: list[str], separator: str) -> tuple[int, int]:
    """The right separator leaves whole dates in cells, and rows of one length."""
    rows = [next(csv.reader([line[:20_000]], delimiter=separator)) for line in sample]
    rows = [row for row in rows if len(row) > 1]
    dated = sum(any(as_span(tidy(cell)) for cell in row[:30]) for row in rows)
    alike = max(Counter(map(len, rows)).values(), default=0)
    # Decimal commas also give rows of one length, so a comma has to win clearly.
    return dated, alike * (4 if separator == "," else 5)


def _split(lines: list[str], separator: str, reading: Reading) -> Iterator[_Row]:
    reader = csv.reader(
        (line + "\n" for line in lines), delimiter=separator, skipinitialspace=separator != "\t"
    )
    unclosed = "a quotation mark opens here and swallows the rows after it. Close or remove it."
    line = 1
    try:
        for row in reader:
            if reader.line_num > line and any(
                as_span(tidy(part))
                for cell in row
                for later in cell.split("\n")[1:]
                if separator in later
                for part in later.split(separator)
            ):
                raise reading.error(unclosed, line)
            yield line, row
            line = reader.line_num + 1
    except csv.Error:
        raise reading.error(unclosed, line) from None


def _as_text(value: Any) -> str:
    """A typed cell, spelled so that it can be read in one way only."""
    if value is None or isinstance(value, dict | list):
        return ""
    if isinstance(value, dt.timedelta):
        minutes, seconds = divmod(round(value.total_seconds()), 60)
        return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"
    if isinstance(value, dt.datetime):  # a spreadsheet's midnight may fall a hair short
        return (value + dt.timedelta(seconds=0.5 * bool(value.microsecond))).isoformat(
            "T", "seconds"
        )
    if isinstance(value, dt.date | dt.time):
        return value.isoformat()
    if isinstance(value, str):
        return value
    text = str(value).removesuffix(".0")
    return text + "0" if re.fullmatch(r"-?\d+\.\d{3}", text) else text


def _workbook(content: bytes, reading: Reading) -> Rows:
    import openpyxl

    try:
        with warnings.catch_warnings(action="ignore"):  # they are about styles, which we skip
            book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
        sheets = {}
        for sheet in book.worksheets:
            sheet.reset_dimensions()  # exporters often declare a wrong size
            rows = ([_as_text(value) for value in row] for row in sheet.values)
            sheets[sheet.title] = _collect(enumerate(rows, start=1), reading)
    except InputError:
        raise
    except (LookupError, TypeError, ValueError, SyntaxError, OSError, *_ARCHIVE_ERRORS) as error:
        raise reading.error(f"this workbook is damaged ({error}). Save it again.") from None
    dated = {
        title: sum(any(as_span(tidy(cell)) for cell in row) for row in cells[:SAMPLE_ROWS])
        for title, (cells, _) in sheets.items()
    }
    # A cover sheet may have a date or two.
    titles = [title for title in dated if dated[title] >= min(3, max(dated.values()))]
    if len(titles) != 1:
        raise reading.error(
            f"its sheets {listed(titles)} could each be the table. Save the one you mean by itself."
        )
    reading.note(f"Excel workbook, sheet '{titles[0]}'.")
    cells, lines = sheets[titles[0]]
    width = max(map(len, cells), default=0)
    _check_size(0, width * len(cells), reading)
    return Rows([row + [""] * (width - len(row)) for row in cells], lines)


def _parquet(content: bytes, reading: Reading) -> Rows:
    import pyarrow as pa
    import pyarrow.parquet as pq

    try:
        file = pq.ParquetFile(pa.BufferReader(content))
        size = file.metadata
        _check_size(size.num_rows, size.num_rows * size.num_columns, reading)
        table = file.read()
        columns = [[_as_text(value) for value in column.to_pylist()] for column in table.columns]
    except (pa.ArrowException, OSError) as error:
        raise reading.error(f"this Parquet file is damaged ({error}). Write it again.") from None
    reading.note("Parquet.")
    return _with_header(table.column_names, map(list, zip(*columns, strict=True)), reading)


def _json(text: str, reading: Reading) -> Rows:
    try:
        content = json.loads(text)
    except json.JSONDecodeError as error:
        raise reading.error(
            f"this JSON is broken or cut short ({error.msg}). Download it again.", error.lineno
        ) from None
    except (RecursionError, ValueError):
        raise reading.error("this JSON is too deeply nested, or has an endless number.") from None
    lists = [
        entry
        for entry in (content.values() if isinstance(content, dict) else [content])
        if isinstance(entry, list) and entry and all(isinstance(item, dict) for item in entry)
    ]
    if len(lists) != 1:
        raise reading.error(
            "this JSON does not hold one list of records. Give ACN-Data's layout, or a CSV file."
        )
    names = list({name: None for record in lists[0] for name in record})
    _check_size(len(lists[0]), len(lists[0]) * len(names), reading)
    reading.note("JSON records.")
    rows = ([_as_text(record.get(name)) for name in names] for record in lists[0])
    return _with_header(names, rows, reading)


def _with_header(names: list[str], rows: Iterable[list[str]], reading: Reading) -> Rows:
    """For formats that have no lines, a row's line is its number among the records."""
    cells, lines = _collect(enumerate(rows, start=1), reading)
    return Rows([names, *cells], [0, *lines], first_is_header=True)
