import openpyxl
import pytest

import ordinal_lib as ol


@pytest.fixture
def read(tmp_path):
    def save_and_read(content, *args, **options):
        path = tmp_path / "data.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return ol.read(path, *args, **options)

    return save_and_read


@pytest.fixture
def workbook(tmp_path):
    def save(merged=(), **sheets):
        book = openpyxl.Workbook()
        for name, rows in sheets.items():
            sheet = book.create_sheet(name)
            for row in rows:
                sheet.append(row)
            for cells in merged:
                sheet.merge_cells(cells)
        book.save(tmp_path / "data.xlsx")
        return tmp_path / "data.xlsx"

    return save
