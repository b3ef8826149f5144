"""A cell without a value is refused where it is used, in every format of workbook."""

import re
import struct
import zipfile

import pytest
import xlsxwriter
import xlwt

from cttH.common.errors import InputError
from cttH.logs.log import read_log
from cttH.tables.load_table import read_loads
from cttH.tables.options import Reading

CODES = {"#DIV/0!": 0x07, "#REF!": 0x17, "#NAME?": 0x1D, "#N/A": 0x2A}
HEADER = ["station", "machines", "availability", "A", "B", "Check"]
LOADS = {"saw": {"A": 1.0, "B": 2.0}, "paint shop": {"A": 3.0, "B": 4.0}}


def cells(rows):
    """Each table starts at B3, since readers count from the first cell that is filled."""
    for row, values in enumerate(rows, start=2):
        yield from ((row, n, value) for n, value in enumerate(values, start=1) if value is not None)


def xlsx(path, rows):
    with xlsxwriter.Workbook(path) as book:
        book.add_worksheet("Notes").write_formula(3, 4, "=1/0", None, "#DIV/0!")
        sheet = book.add_worksheet("Data")
        for row, column, value in cells(rows):
            if value in CODES:
                sheet.write_formula(row, column, "=1/0", None, value)
            else:
                sheet.write(row, column, value)
    return path


def xls(path, rows):
    book = xlwt.Workbook()
    sheet = book.add_sheet("Data")
    for row, column, value in cells(rows):
        if value in CODES:
            sheet.row(row).set_cell_error(column, CODES[value])
        else:
            sheet.write(row, column, value)
    book.save(path)
    return path


def packed(path, members):
    with zipfile.ZipFile(path, "w") as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return path


def ods(path, rows):
    def cell(value):
        if value is None:
            return "<table:table-cell/>"
        if str(value).startswith("="):
            return f'<table:table-cell table:formula="of:{value}"/>'
        kind = 'office:value-type="string"'
        if value in CODES:
            kind += ' table:formula="of:=1/0" office:string-value="" calcext:value-type="error"'
        elif not isinstance(value, str):
            kind = f'office:value-type="float" office:value="{value}"'
        return f"<table:table-cell {kind}><text:p>{value}</text:p></table:table-cell>"

    body = f'<table:table-row table:number-rows-repeated="2">{cell(None)}</table:table-row>'
    for row in rows:
        body += f"<table:table-row>{''.join(map(cell, [None, *row]))}</table:table-row>"
    spaces = " ".join(
        f'xmlns:{each}="urn:{each}"' for each in ("office", "table", "text", "calcext")
    )
    content = (
        f"<office:document-content {spaces}><office:body><office:spreadsheet>"
        f'<table:table table:name="Data">{body}</table:table>'
        "</office:spreadsheet></office:body></office:document-content>"
    )
    kind = "application/vnd.oasis.opendocument.spreadsheet"
    return packed(path, {"mimetype": kind, "META-INF/manifest.xml": "<a/>", "content.xml": content})


def xlsb(path, rows):
    def record(kind, body=b""):
        start = [kind] if kind < 128 else [kind % 128 + 128, kind // 128]
        return bytes([*start, len(body)]) + body

    def text(value):
        return struct.pack("<I", len(value)) + value.encode("utf-16-le")

    sheet = record(129) + record(148, struct.pack("<4I", 2, 9, 1, 9)) + record(145)
    for row, column, value in cells(rows):
        sheet += record(0, struct.pack("<I", row) + bytes(13))
        place = struct.pack("<II", column, 0)
        if value in CODES:
            sheet += record(3, place + bytes([CODES[value]]))
        elif isinstance(value, str):
            sheet += record(6, place + text(value))
        else:
            sheet += record(5, place + struct.pack("<d", value))
    book = record(156, bytes(8) + text("rId1") + text("Data")) + record(144) + record(132)
    link = '<Relationships><Relationship Id="rId1" Target="worksheets/sheet1.bin"/></Relationships>'
    members = {"xl/workbook.bin": book, "xl/_rels/workbook.bin.rels": link}
    return packed(path, members | {"xl/worksheets/sheet1.bin": sheet + record(146) + record(130)})


def loads_with(value, column):
    rows = [HEADER, ["saw", 2, 0.5, 1, 2, 7], ["paint shop", 1, 1, 3, 4, 7]]
    rows[2][column] = value
    return rows


@pytest.mark.parametrize("save", [xlsx, xls, ods, xlsb])
@pytest.mark.parametrize("error", CODES)
def test_an_error_is_refused_only_in_a_column_that_is_used(tmp_path, save, error):
    for column, letter in enumerate("BCDEF"):
        message = re.escape(f"cell {letter}5: {HEADER[column]} is the error {error}")
        with pytest.raises(InputError, match=message):
            read_loads(save(tmp_path / "loads", loads_with(error, column)), ["A", "B"])
    assert read_loads(save(tmp_path / "loads", loads_with(error, 5)), ["A", "B"])[0] == LOADS


@pytest.mark.parametrize("save", [xlsx, ods])
def test_a_formula_that_was_never_calculated(tmp_path, save):
    with pytest.raises(InputError, match="cell E5: A is a formula with no stored value"):
        read_loads(save(tmp_path / "loads", loads_with("=1+2", 3)), ["A", "B"])


def test_what_counts_as_a_stored_value(tmp_path):
    with zipfile.ZipFile(xlsx(tmp_path / "first", loads_with("=1+2", 3))) as archive:
        members = {name: archive.read(name).decode() for name in archive.namelist()}
    members["xl/workbook.xml"] = members["xl/workbook.xml"].replace('fullCalcOnLoad="1"', "")
    name = "xl/worksheets/sheet2.xml"

    def load_of(cell):
        sheet = members[name].replace("><f>1+2</f><v>0</v>", cell)
        loads, _ = read_loads(packed(tmp_path / "loads", members | {name: sheet}), ["A", "B"])
        return loads["paint shop"]["A"]

    assert load_of("><f>1+2</f><v>3</v>") == 3
    assert load_of("><f>1-1</f><v>0</v>") == load_of(' t="str"><f>""</f><v></v>') == 0
    for cell in ("><f>1+2</f>", "><f>1+2</f><v/>", ' t="str"><f>1+2</f>'):
        with pytest.raises(InputError, match="no stored value"):
            load_of(cell)


def test_rows_of_errors_are_no_remarks_but_totals_do_not_count(tmp_path):
    rows = [["station", "A"], ["saw", 1]]
    for last in (["paint shop", "#REF!"], ["#REF!", "#REF!"], ["=A1", "=B1"]):
        with pytest.raises(InputError, match="cell C5"):
            read_loads(xlsx(tmp_path / "loads", [*rows, last]), ["A"])
    path = xlsx(tmp_path / "loads", [*rows, ["Total", "=SUM(C4)"]])
    assert read_loads(path, ["A"])[0] == {"saw": {"A": 1}}


def test_an_error_that_was_saved_as_text(write, tmp_path):
    with xlsxwriter.Workbook(tmp_path / "pasted") as book:
        sheet = book.add_worksheet()
        for number, row in enumerate([["station", "A"], ["saw", 1], ["mill", "#N/A"], ["oven", 2]]):
            sheet.write_row(number, 0, row)
    with pytest.raises(InputError, match="row 3: A '#N/A' is a spreadsheet's error"):
        read_loads(tmp_path / "pasted", ["A"])
    with pytest.raises(InputError, match="row 2: B '#N/A' is a spreadsheet's error"):
        read_loads(write("station,A,B\nsaw,1,#N/A\nmill,1,1"), ["A", "B"])


def test_errors_in_a_log(tmp_path):
    def log_with(column, **options):
        rows = [["In", "Out", "product", "Status", "Line", "Ratio"]]
        rows += [[n + 0.5, n + 2.25 + n % 3 / 8, "A", "done", "L1", n % 7 / 9] for n in range(60)]
        rows[9][4], rows[9][column] = "L2", "#NAME?"
        path = xlsx(tmp_path / "log", rows)
        return read_log(path, reading=Reading(sheet="Data", **options)).runs[0]

    for column, letter in enumerate("BCDE"):
        with pytest.raises(InputError, match=f"cell {letter}12"):
            log_with(column)
        assert len(log_with(column, where="Line=L1").cycle_time) == 59
    assert len(log_with(5).cycle_time) == 60
    with pytest.raises(InputError, match="cell F12"):
        log_with(4, where="Line=L1")
