"""CSV and its relatives: find the separator and the header, then parse."""

import csv
import io
import re
from collections import Counter
from dataclasses import dataclass
from itertools import islice

import polars as pl

from cttH.common.errors import InputError
from cttH.tables.numbers import shown_decimal
from cttH.tables.table import (
    HEADER_SEARCH,
    Table,
    check_size,
    distinct_names,
    header_key,
    header_score,
)

_SEPARATORS = ",;\t| "
_DATUM = re.compile(r"[-+]?\d[-\d.,:/ T]*(?:$|[-+Z])")
_SAMPLE = 1 << 17  # bytes
_PLAIN_NUMBER = re.compile(r"(-?\d+(\.\d+)?([eE][-+]?\d+)?)?")


@dataclass(frozen=True)
class _Layout:
    separator: str
    header: list[str]
    header_line: int  # its last line, from 1
    body: list[list[str]]  # the first rows
    score: tuple[int, bool, int]
    preamble: list[list[str]]  # the rows above the header


def read_delimited(data: bytes, source: str, expected: set[str], numeric: set[str]) -> Table:
    """`expected` and `numeric` are header keys: those to look for, and those of numbers."""
    lines = data[:_SAMPLE].decode(errors="ignore").split("\n")
    if len(data) > _SAMPLE:
        lines.pop()
    if not any(line.strip() for line in lines):
        problem = "is empty" if len(data) <= _SAMPLE else "does not start with a row of headers"
        raise InputError(f"{source} {problem}.")
    declared = re.fullmatch(r'"?sep=(.)"?\r?', lines[0])
    layouts = [
        _layout(lines, each, expected) for each in (declared[1] if declared else _SEPARATORS)
    ]
    layout = max(layouts, key=lambda each: each.score)
    check_size(source, 0, len(layout.header))

    names = distinct_names(layout.header)
    decimal = shown_decimal(cell for row in layout.body for cell in row)
    plain = {
        name
        for place, name in enumerate(names)
        if header_key(name) in numeric
        and decimal == "."
        and all(_PLAIN_NUMBER.fullmatch(row[place]) for row in layout.body if len(row) > place)
    }
    cells = _parse(_regular(data, layout), source, layout, names, plain)
    check_size(source, cells.height, 0)
    rows = pl.int_range(cells.height, eager=True, dtype=pl.UInt32) + (layout.header_line + 1)
    return Table(source, cells, rows, decimal)


def _layout(lines: list[str], separator: str, expected: set[str]) -> _Layout:
    if separator == " ":
        lines = [line.strip() for line in lines]
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    try:
        rows = [(row, reader.line_num) for row in islice(reader, 10 * HEADER_SEARCH)]
    except csv.Error:
        rows = [([line], number) for number, line in enumerate(lines[:HEADER_SEARCH], start=1)]
    rows = [(row, line) for row, line in rows if any(map(str.strip, row))] or [([""], 1)]
    usual = Counter(len(row) for row, _ in rows).most_common(1)[0][0]

    def merit(place: int) -> tuple[int, bool, int]:
        row = rows[place][0]
        # Words in a title or a header must not pass for columns split at spaces.
        is_even = all(len(each) == usual for each, _ in rows[place : place + 2])
        matches = header_score(row, expected) * (separator != " " or is_even)
        if matches < 3 and any(_DATUM.match(cell) for cell in row):
            matches = 0  # It is data, such as an event that is called "arrival".
        return matches, len(row) >= usual > 1, sum(map(bool, row)) * (separator != " ")

    def is_names(place: int) -> bool:
        row = rows[place][0]
        return len(row) == usual > 1 and all(re.match(r"\W*[^\W\d]", cell) for cell in row)

    best = max(range(min(len(rows), HEADER_SEARCH)), key=lambda place: (*merit(place)[:2], -place))
    if not merit(best)[0]:
        best = max(range(min(len(rows), HEADER_SEARCH)), key=lambda at: (is_names(at), merit(at)))
    header, line = rows[best]
    cells = [row for row, _ in rows]
    return _Layout(separator, header, line, cells[best + 1 :], merit(best), cells[:best])


def _regular(data: bytes, layout: _Layout) -> bytes:
    """Without the padding that would hide a quote from the parser, or make empty columns."""
    if layout.separator == " ":
        return re.sub(rb"(?m)^ +| +(?=[ \r\n]|\Z)", b"", data)
    mark = re.escape(layout.separator.encode())
    if re.search(mark + rb' +"|" +' + mark, data[:_SAMPLE]):
        return re.sub(rb'(?m)(^|%s) *("(?:[^"]|"")*") *' % mark, rb"\1\2", data)
    return data


def _parse(
    data: bytes, source: str, layout: _Layout, names: list[str], plain: set[str]
) -> pl.DataFrame:
    start = 0
    for _ in range(layout.header_line):
        start = data.find(b"\n", start) + 1 or len(data)
    if not re.compile(rb"\S").search(data, start):
        return pl.DataFrame(schema=dict.fromkeys(names, pl.String))
    marks = (layout.separator.encode(), b"\n", b"\r")
    # polars panics where a cell of numbers holds only a quotation mark.
    stray = b'"' in data and any(a + b'"' + b in data for a in marks[:2] for b in marks)
    attempts = [plain, set()] if plain and not stray and not data.endswith(b'"') else [set()]
    first = layout.body[0] if layout.body else []
    for numbers in attempts if len(first) == len(names) else []:
        schema = {name: pl.Float64 if name in numbers else pl.String for name in names}
        try:
            return pl.read_csv(
                data,
                skip_lines=layout.header_line,
                has_header=False,
                separator=layout.separator,
                schema=schema,
            )
        except pl.exceptions.PolarsError:
            continue
    return _parse_ragged(data[start:], source, layout, names)


def _parse_ragged(body: bytes, source: str, layout: _Layout, names: list[str]) -> pl.DataFrame:
    """The slow way, which copes with stray quotes and says which row is at fault."""
    width, parts = len(names), []
    schema = dict.fromkeys(names, pl.String)
    reader = csv.reader(
        io.TextIOWrapper(io.BytesIO(body), "utf-8", newline=""),
        delimiter=layout.separator,
        strict=True,
    )

    def fitted(row: list[str]) -> list[str | None]:
        if row in layout.preamble:  # as it comes again where files were joined
            return [None] * width
        if any(map(str.strip, row[width:])):
            hint = " Quote any cell that holds a comma." if layout.separator == "," else ""
            raise InputError(
                f"{source}, row {layout.header_line + reader.line_num} has {len(row)} cells, but "
                f"the header has {width}.{hint}"
            )
        return [cell or None for cell in row[:width]] + [None] * (width - len(row))

    try:
        while rows := [fitted(row) for row in islice(reader, 100_000)]:
            parts.append(pl.DataFrame(rows, schema=schema, orient="row"))
    except csv.Error as error:
        row = layout.header_line + reader.line_num
        raise InputError(f"{source} has a broken quotation by row {row}: {error}.") from None
    return pl.concat(parts, rechunk=True)
