import re
from datetime import date, datetime, time, timedelta

import pytest
from openpyxl.utils.datetime import MAC_EPOCH

from tests.support.sample_workbook import ERRORS, FORMATS, MIDNIGHT, MORNING, VALUES, sample
from tests.support.table_files import ods_of, read, saved, workbook_of, xlsx_of
from uroad_db.errors import UroadError

every_format = pytest.mark.parametrize("file_format", FORMATS)


@every_format
def test_cells_keep_their_types_and_what_their_format_shows(file_format):
    rows = read(sample(file_format), sheet="Values")
    # Converting to ods, LibreOffice stores TRUE as a number.
    values = [1 if value is True and file_format == "ods" else value for value in VALUES]
    assert repr(rows) == repr([(1, values), (3, ["007"] + [None] * (len(VALUES) - 1))])


@every_format
def test_errors_are_their_text(file_format):
    assert read(sample(file_format), sheet="Errors") == [(1, ERRORS)]


@every_format
def test_a_merged_value_fills_its_range(file_format):
    assert read(sample(file_format), sheet="Merged")[1:] == [
        (2, ["r1", "P1", "07:30", "07:30"]),
        (3, ["r2", "P1", "08:00", "08:10"]),
        (4, ["r3", None, None, None]),
    ]


@every_format
@pytest.mark.parametrize("is_header", [None, lambda cells: {"id", "lon"} <= set(cells)])
def test_merged_titles_headings_and_records_are_not_multiplied(file_format, is_header):
    assert read(sample(file_format), sheet="Titled", is_header=is_header) == [
        (1, ["Riders"]),
        (3, ["id", "where", None, "price"]),
        (4, ["id", "lon", "lat", "price"]),
        (5, ["r1", 1, 2, 8]),
        (7, ["r2", 3, 4, 9]),
    ]


@every_format
def test_hidden_rows_are_read_with_a_notice(file_format):
    notices = []
    assert [cells for _, cells in read(sample(file_format), notices, sheet="Hidden")[1:]] == [
        ["r1", "a"],
        ["r2", "b"],
        ["r3", "c"],
    ]
    assert notices == ["the input: reading 1 hidden row too (3). Delete what should be left out."]


@every_format
def test_the_sheet_with_the_header_is_chosen_and_only_its_notices_are_given(file_format):
    notices = []
    assert read(sample(file_format), notices, is_header=lambda cells: "person" in cells) == read(
        sample(file_format), sheet="merged"
    )
    assert notices == ["the input: reading the sheet 'Merged'. Choose another with --sheet."]


@every_format
def test_a_hidden_sheet_is_read_only_by_name(file_format):
    assert read(sample(file_format), sheet="Secret") == [(1, ["secret"])]
    with pytest.raises(UroadError, match=r"'Titled', 'Hidden'\. Choose"):
        read(sample(file_format), is_header=lambda cells: "secret" in cells)


def test_a_sheet_is_never_guessed():
    data = saved(workbook_of(Notes=[["hello"]], Trips=[["id"]], Spare=[]))
    assert read(data, sheet="trips") == read(data, is_header=lambda cells: "id" in cells) == [(1, ["id"])]
    with pytest.raises(UroadError, match=r"'Notes', 'Trips'.*--sheet"):
        read(data)
    with pytest.raises(UroadError, match="no sheet 'May'"):
        read(data, sheet="May")


def test_dates_may_count_from_1904():
    workbook = workbook_of(Trips=[[MORNING]])
    workbook.epoch = MAC_EPOCH
    assert read(saved(workbook)) == [(1, [MORNING])]


@pytest.mark.parametrize(
    ("stored", "format_id", "value"),
    [
        ("2027-03-01T07:29:59.99999979045242400", 22, MORNING),
        ("07:29:59.9999999999968", 20, time(7, 30)),
        ("2027-03-01", 22, MIDNIGHT),
        ("2027-03-01", 14, date(2027, 3, 1)),
        ("PT25H00M00.0000001S", 46, timedelta(hours=25)),
        ("2027-03-01T07:30:00.250", 22, datetime.fromisoformat("2027-03-01 07:30:00.250")),
    ],
)
def test_iso_dates_are_rounded_to_the_millisecond(stored, format_id, value):
    data = xlsx_of(
        f'<row><c t="d"><v>{stored}</v></c></row>', styles=f'<cellXfs><xf numFmtId="{format_id}"/></cellXfs>'
    )
    assert read(data) == [(1, [value])]


def test_xlsx_text_joins_its_runs_and_loses_its_escapes():
    text = "<r><t>a_x000D_</t></r><r><t>_x005F_x000D_</t></r><rPh><t>reading</t></rPh>"
    data = xlsx_of(f'<row><c t="s"><v>0</v></c><c t="inlineStr"><is>{text}</is></c></row>', texts=f"<si>{text}</si>")
    assert read(data) == [(1, ["a\r_x000D_"] * 2)]


@pytest.mark.parametrize(
    ("stored", "text"),
    [
        ("Home_x0020_Lat", "Home Lat"),
        ("Zo_x00eb__x5F20_", "Zoë张"),
        ("_xD83D__xDE97_", "\N{AUTOMOBILE}"),
        ("_xD83D_", "\ud83d"),
        ("_xFEFF_a", "\ufeffa"),
        ("_x005F_x0041_ _x41_ _xyzzy_", "_x0041_ _x41_ _xyzzy_"),
    ],
)
def test_every_escape_is_decoded(stored, text):
    cells = f'<c t="s"><v>0</v></c><c t="inlineStr"><is><t>{stored}</t></is></c><c t="str"><v>{stored}</v></c>'
    assert read(xlsx_of(f"<row>{cells}</row>", texts=f"<si><t>{stored}</t></si>")) == [(1, [text] * 3)]


@pytest.mark.parametrize("format_id", [*range(27, 37), *range(50, 59), *range(71, 79), 80, 81])
def test_east_asian_and_thai_formats_are_dates_or_times(format_id):
    styles = f'<cellXfs><xf numFmtId="{format_id}"/></cellXfs>'
    [(_, cells)] = read(
        xlsx_of("<row><c><v>0.25</v></c><c><v>46447.3125</v></c><c><v>46447</v></c></row>", styles=styles)
    )
    assert cells == [time(6), MORNING, MIDNIGHT if format_id in (32, 33, 75, 76, 77, 78, 80) else date(2027, 3, 1)]


def test_the_thai_format_of_a_duration():
    data = xlsx_of("<row><c><v>1.25</v></c></row>", styles='<cellXfs><xf numFmtId="79"/></cellXfs>')
    assert read(data) == [(1, [timedelta(hours=30)])]


def test_xls_has_the_east_asian_formats_too():
    # A style is a record of type 0xE0 and 20 bytes, which start with the numbers of its font and its format.
    data = re.sub(rb"(?s)(\xe0\x00\x14\x00..)..", rb"\1" + bytes([32, 0]), sample("xls"))
    assert read(data, sheet="Titled")[3][1][3] == datetime.fromisoformat("1900-01-08")


def test_rows_out_of_order_are_not_dropped_in_silence():
    with pytest.raises(UroadError, match="row 1 is out of order"):
        read(xlsx_of('<row r="2"><c><v>1</v></c></row><row r="1"><c><v>2</v></c></row>'))


def test_ods_repeats_are_spelt_out_and_comments_left_out():
    content = "<annotation><p>note</p></annotation><p>a<tab/><span>b</span></p>"
    cell = f'<table-cell number-columns-repeated="2">{content}</table-cell>'
    data = ods_of(
        f'<table-row number-rows-repeated="3"/><table-row number-rows-repeated="2"><table-cell/>{cell}</table-row>'
    )
    assert read(data) == [(4, [None, "a\tb", "a\tb"]), (5, [None, "a\tb", "a\tb"])]


def test_an_ods_truth_value():
    cell = '<table-cell value-type="boolean" boolean-value="true"><p>WAHR</p></table-cell>'
    assert repr(read(ods_of(f"<table-row>{cell}</table-row>"))) == "[(1, [True])]"
