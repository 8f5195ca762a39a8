"""Table files for tests: written by openpyxl, or put together from XML that no library would write."""

import io
import zipfile

import openpyxl

from uroad_db.importing.formats.table import open_table


def read(data, notices=None, **options):
    notify = ([] if notices is None else notices).append
    with open_table(io.BytesIO(data), notify=notify, **options) as table:
        rows = list(table.rows())
        assert repr(list(table.rows())) == repr(rows)
        return rows


def saved(workbook):
    buffer = io.BytesIO()
    workbook.save(buffer)
    return buffer.getvalue()


def workbook_of(**sheets):
    workbook = openpyxl.Workbook()
    workbook.remove(workbook.active)
    for title, rows in sheets.items():
        sheet = workbook.create_sheet(title)
        for row in rows:
            sheet.append(row)
    return workbook


def zipped(parts, method=zipfile.ZIP_DEFLATED):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for name, data in parts.items():
            archive.writestr(zipfile.ZipInfo(name), data, method)  # A fixed date keeps the bytes the same.
    return buffer.getvalue()


def parts_of(data):
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def xlsx_of(rows="", *, after="", texts="", styles="", sheets=1):
    tabs = "".join(f'<sheet name="S{number}" r:id="a"/>' for number in range(sheets))
    link = '<Relationship Id="a" Type="/worksheet" Target="worksheets/s.xml"/>'
    return zipped(
        {
            "xl/workbook.xml": f"<workbook><sheets>{tabs}</sheets></workbook>",
            "xl/_rels/workbook.xml.rels": f"<Relationships>{link}</Relationships>",
            "xl/worksheets/s.xml": f"<worksheet><sheetData>{rows}</sheetData>{after}</worksheet>",
            "xl/sharedStrings.xml": f"<sst>{texts}</sst>",
            "xl/styles.xml": f"<styleSheet>{styles}</styleSheet>",
        }
    )


def ods_of(rows):
    return zipped(
        {"content.xml": f'<document><body><spreadsheet><table name="S">{rows}</table></spreadsheet></body></document>'}
    )
