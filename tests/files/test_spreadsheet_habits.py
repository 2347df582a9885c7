"""Merged cells, labels turned into dates, and files that are something else."""

import gzip
import io
import pickle
import zipfile

import pytest

import ordinal_lib as ol

BLOCKS = [["arm", "pain"], ["a", 1], ["", 2], ["", 2], ["b", 3], ["", 1], ["", 3]]


def test_a_cell_merged_down_holds_for_its_rows_and_no_others(workbook):
    path = workbook(["A1:B1", "A3:A5", "A6:A7"], data=[["Pain trial"], *BLOCKS])
    assert ol.read(path)["arm"].fillna("gap").tolist() == ["a", "a", "a", "b", "b", "gap"]


def test_merged_cells_hold_in_an_old_workbook_too(tmp_path, recwarn):
    pytest.importorskip("xlrd")
    book = pytest.importorskip("xlwt").Workbook()
    sheet = book.add_sheet("data")
    for k, (pain, arm) in enumerate([("pain", "arm"), (1, "a"), (2, ""), (3, "b"), (1, "")], 2):
        sheet.write(k, 0, pain)
        if arm:
            sheet.write_merge(k, k + (arm == "a"), 1, 1, arm)
    book.save(tmp_path / "old.xls")
    recwarn.clear()
    assert ol.read(tmp_path / "old.xls")["arm"].fillna("gap").tolist() == ["a", "a", "b", "gap"]
    assert not recwarn


def test_merged_cells_hold_in_an_opendocument_file_too(tmp_path):
    book = pytest.importorskip("odf.opendocument").OpenDocumentSpreadsheet()
    from odf.table import CoveredTableCell, Table, TableCell, TableRow
    from odf.text import P

    def cell(text, **counts):
        element = TableCell(valuetype="string", **counts)
        element.addElement(P(text=text))
        return element

    table = Table(name="data")
    for repeats, *cells in [
        (1, cell("before"), cell("after"), cell("arm")),
        (2, cell("mild"), cell("none"), cell("a")),
        (1, cell("mild", numbercolumnsrepeated=2), cell("b", numberrowsspanned=2)),
        (1, cell("none", numbercolumnsrepeated=2), CoveredTableCell()),
        (1, cell("none", numbercolumnsrepeated=2), TableCell()),
    ]:
        table.addElement(row := TableRow(numberrowsrepeated=repeats))
        for each in cells:
            row.addElement(each)
    book.spreadsheet.addElement(table)
    book.save(tmp_path / "open.ods")
    assert ol.read(tmp_path / "open.ods")["arm"].fillna("gap").tolist() == [*"aabb", "gap"]


def test_cells_merged_across_are_named(workbook):
    path = workbook(["B3:C3"], data=[["id", "before", "after"], [1, 2, 3], [2, 4]])
    with pytest.warns(ol.OrdinalWarning, match="B3:C3 are merged"):
        assert ol.read(path)["after"].isna().tolist() == [False, True]


def test_merged_cells_saved_as_text_are_named(read):
    with pytest.warns(ol.OrdinalWarning, match="'arm'.*merged.*ffill"):
        data = read("".join(f"{arm},{pain}\n" for arm, pain in BLOCKS))
    assert data["arm"].ffill().tolist() == list("aaabbb")


@pytest.mark.parametrize("cell", ["02-Jan", "Jan-02", "1/2/2024", "2024-01-02", "01. Feb"])
def test_a_range_that_became_a_date(read, cell):
    text = f"y,visits\n1,0\n2,{cell}\n3,6+\n"
    with pytest.raises(ValueError, match="row 3.*into dates"):
        read(text, {"visits": ["0", "1-2", "6+"]})
    with pytest.warns(ol.OrdinalWarning, match="row 3.*into dates"):
        read(text)


def archive(*members):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as zipped:
        for member in members:
            zipped.writestr(member, "x,y\n1,2\n")
    return buffer.getvalue()


OTHER_FORMATS = {
    "R data": gzip.compress(b"RDX3\nX\n\0\0\0\3"),
    r"\.rds": gzip.compress(b"X\n\0\0\0\3\0\4"),
    "gzip": gzip.compress(b"x,y\n1,2\n"),
    "Parquet": b"PAR1\x15\x04\x15",
    "Feather": b"ARROW1\0\0\xff",
    "pickle": pickle.dumps([1, 2]),
    "SQLite": b"SQLite format 3\0\x10\0",
    "PDF": b"%PDF-1.7\n",
    "JSON": b'[{"x": 1, "y": 2},\n{"x": 2, "y": 3}]',
    "JSON file": b'{"x": 1, "y": 2}\n{"x": 2, "y": 3}\n',
    "HTML": b"<!DOCTYPE html>\n<table><tr><td>1,2</td></tr></table>",
    "XML": b'<?xml version="1.0"?>\n<Workbook/>',
    "CPORT": b"**COMPRESSED** **COMPRESSED**",
    "Word": archive("[Content_Types].xml", "word/document.xml"),
    "zip archive of .'a.csv', 'b.csv'": archive("a.csv", "b.csv"),
    "not text": b"\0\0\0\0\0\xd8\xd8\0\x07" * 9,
}


@pytest.mark.parametrize("name", OTHER_FORMATS)
def test_a_format_that_is_not_read_is_named(read, name):
    with pytest.raises(ValueError, match=f"The file is .*{name}"):
        read(OTHER_FORMATS[name])


@pytest.mark.parametrize("name", ["PAR1", "[id]", "{id}", "<5", "BZh"])
def test_a_column_name_is_not_taken_for_a_format(read, name):
    assert list(read(f"{name},y\n1,2\n")) == [name, "y"]
