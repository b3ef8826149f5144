"""The cells of a workbook that hold an error, or a formula whose value was never stored.

fastexcel gives both as empty cells, so each format is searched for them here.
"""

import io
import posixpath
import re
import struct
import zipfile
import zlib
from collections.abc import Iterator
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

from cttH.common.errors import InputError
from cttH.tables.table import MOST_COLUMNS, ErrorCell

_ERROR_TEXT = re.compile(r"#N/A|#[A-Z][A-Z/0_]*[!?]|Err:\d+")
_MAY_HOLD_ERRORS = re.compile(rb"""t\s*=\s*["']e["']|[<:]f[\s/>]""")
# The binary formats share these codes.
_ERROR_CODES = {
    0x00: "#NULL!",
    0x07: "#DIV/0!",
    0x0F: "#VALUE!",
    0x17: "#REF!",
    0x1D: "#NAME?",
    0x24: "#NUM!",
    0x2A: "#N/A",
}
# These are the types of an xlsb file's records, from [MS-XLSB].
_ROW_RECORD, _ERROR_RECORDS, _SHEET_RECORD = 0, (3, 11), 156


def error_cells(data: bytes, source: str, sheet: str) -> list[ErrorCell]:
    """Those of one sheet of an xlsx, xlsb, xls or ods file, row by row."""
    try:
        if not data.startswith(b"PK"):
            return list(_in_xls(data, source, sheet))
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            if "content.xml" in archive.namelist():
                return list(_in_ods(archive, sheet))
            if "xl/workbook.bin" in archive.namelist():
                return list(_in_xlsb(archive, sheet))
            return list(_in_xlsx(archive, sheet))
    except InputError:
        raise
    except (zipfile.BadZipFile, zlib.error, struct.error, SyntaxError, LookupError, ValueError):
        raise _unsearchable(source) from None


def _unsearchable(source: str) -> InputError:
    return InputError(f"{source} cannot be checked for error cells. Save it again as xlsx or CSV.")


def _in_xlsx(archive: zipfile.ZipFile, sheet: str) -> Iterator[ErrorCell]:
    book = ElementTree.fromstring(_member(archive, "xl/workbook.xml"))
    sheets = [_attributes(each) for each in book.iterfind("{*}sheets/{*}sheet")]
    relation = {each["name"]: each["id"] for each in sheets}[sheet]
    content = _related(archive, "workbook.xml", relation)
    if not _MAY_HOLD_ERRORS.search(content):
        return
    # A program that cannot calculate stores 0 for each formula, and asks for a calculation.
    uncalculated = any(
        each.get("fullCalcOnLoad") in ("1", "true") for each in book.iterfind("{*}calcPr")
    )
    row = 0
    for _, element in ElementTree.iterparse(io.BytesIO(content)):
        if _local(element.tag) != "row":
            continue
        row, column = int(element.get("r", row + 1)), -1
        for cell in element.iterfind("{*}c"):
            column = _column_of(cell.attrib["r"]) if "r" in cell.attrib else column + 1
            parts = {_local(part.tag): part.text or "" for part in cell}
            kind, value = cell.get("t"), parts.get("v")
            if kind == "e" or ("f" in parts and _ERROR_TEXT.fullmatch(value or "")):
                yield ErrorCell(row, column, value or None)
            elif "f" in parts and "is" not in parts:
                is_stored = bool(value) or (kind == "str" and value is not None)
                if not is_stored or (uncalculated and value == "0"):
                    yield ErrorCell(row, column, None)
        element.clear()


def _in_xlsb(archive: zipfile.ZipFile, sheet: str) -> Iterator[ErrorCell]:
    relations = {}
    for kind, record in _records(_member(archive, "xl/workbook.bin")):
        if kind == _SHEET_RECORD:
            fields = io.BytesIO(record[8:])
            relation, name = _wide_text(fields), _wide_text(fields)
            relations[name] = relation
    row = 0
    for kind, record in _records(_related(archive, "workbook.bin", relations[sheet])):
        if kind == _ROW_RECORD:
            (row,) = struct.unpack_from("<I", record)
        elif kind in _ERROR_RECORDS:
            column, _, code = struct.unpack_from("<IIB", record)
            yield ErrorCell(row + 1, column, _ERROR_CODES.get(code))


def _in_xls(data: bytes, source: str, sheet: str) -> Iterator[ErrorCell]:
    import xlrd

    try:
        book = xlrd.open_workbook(file_contents=data, on_demand=True, logfile=io.StringIO())
        cells = book.sheet_by_name(sheet)
    except (xlrd.XLRDError, xlrd.compdoc.CompDocError, AssertionError):
        raise _unsearchable(source) from None
    for row in range(cells.nrows):
        for column, kind in enumerate(cells.row_types(row)):
            if kind == xlrd.XL_CELL_ERROR:
                yield ErrorCell(row + 1, column, _ERROR_CODES.get(cells.cell_value(row, column)))


def _in_ods(archive: zipfile.ZipFile, sheet: str) -> Iterator[ErrorCell]:
    name, row = None, 1
    with archive.open("content.xml") as content:
        for event, element in ElementTree.iterparse(content, ("start", "end")):
            if (event, _local(element.tag)) == ("start", "table"):
                name, row = _attributes(element).get("name"), 1
            elif (event, _local(element.tag)) == ("end", "table-row"):
                if name == sheet:
                    yield from _in_ods_row(element, row)
                row += int(_attributes(element).get("number-rows-repeated", 1))
                element.clear()


def _in_ods_row(cells: Element, row: int) -> Iterator[ErrorCell]:
    column = 0
    for cell in cells:
        attributes, shown = _attributes(cell), cell.find("{*}p")
        kinds = [value for key, value in cell.items() if _local(key) == "value-type"]
        text = "" if shown is None else "".join(shown.itertext())
        repeats = int(attributes.get("number-columns-repeated", 1))
        is_unstored = not kinds and shown is None
        if "error" in kinds or (
            "formula" in attributes and (is_unstored or _ERROR_TEXT.fullmatch(text))
        ):
            for place in range(column, column + min(repeats, MOST_COLUMNS)):
                yield ErrorCell(row, place, text or None)
        column += repeats


def _member(archive: zipfile.ZipFile, path: str) -> bytes:
    """The names in an Office file ignore letter case, and some programs write backslashes."""
    names = {name.lower().replace("\\", "/"): name for name in archive.namelist()}
    return archive.read(names[path.lower()])


def _related(archive: zipfile.ZipFile, book: str, relation: str) -> bytes:
    relations = ElementTree.fromstring(_member(archive, f"xl/_rels/{book}.rels"))
    target = {each.get("Id"): each.attrib["Target"] for each in relations}[relation]
    path = posixpath.normpath(posixpath.join("/xl", target.removeprefix("xl/")))
    return _member(archive, path.lstrip("/"))


def _local(name: str) -> str:
    return name.rpartition("}")[2]


def _attributes(element: Element) -> dict[str, str]:
    return {_local(key): value for key, value in element.items()}


def _column_of(address: str) -> int:
    number = 0
    for letter in address.rstrip("0123456789").upper():
        number = 26 * number + ord(letter) - ord("A") + 1
    return number - 1


def _records(content: bytes) -> Iterator[tuple[int, bytes]]:
    """Each record of an xlsb file starts with its type and its size."""
    stream = io.BytesIO(content)
    while stream.tell() < len(content):
        kind, size = _packed_number(stream), _packed_number(stream)
        yield kind, stream.read(size)


def _packed_number(stream: io.BytesIO) -> int:
    """A byte holds seven bits, and its eighth says whether another follows."""
    number = 0
    for shift in (0, 7, 14, 21):
        (byte,) = stream.read(1)
        number |= (byte & 0x7F) << shift
        if byte < 0x80:
            break
    return number


def _wide_text(stream: io.BytesIO) -> str:
    (length,) = struct.unpack("<i", stream.read(4))
    return stream.read(2 * max(length, 0)).decode("utf-16-le")
