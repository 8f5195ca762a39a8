"""No command puts one format under the name of another, unless it is asked to."""

import json

import pytest

from uroad_db.errors import UroadError
from uroad_db.writers import refuse_other_format


@pytest.mark.parametrize(
    ("command", "names", "endings"),
    [
        ("report", "staff.csv STAFF.XLSX staff.csv.gz map.osm.pbf d.zip", ".html or .htm"),
        ("report --format csv", "staff.csv", ".html or .htm"),  # That is the format of the printed line.
        ("report --date 2027-03-01", "staff.csv", ".html or .htm"),
        ("demo", "staff.csv", ".html or .htm"),
        ("dashboard", "staff.xlsx run.html", ".zip"),
        ("dashboard --format json", "staff.json", ".zip"),
        ("export matches", "run.html staff.ods staff.csv.gz", ".csv, .xlsx, .json or .geojson"),
    ],
)
def test_another_formats_name_is_refused_before_any_work(story, uroad, sql, tmp_path, command, names, endings):
    def state():
        return sql("SELECT datname FROM pg_database ORDER BY 1"), sql("TABLE uroad.match_routes")

    before = state()
    for name in names.split():
        (tmp_path / name).write_text("mine")

        refusal = uroad(*command.split(), "-o", tmp_path / name, status=1).stderr

        assert refusal == f"Error: {name} is the name of another format, so nothing was written. End it in {endings}.\n"
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == dict.fromkeys(names.split(), "mine")
    assert state() == before


def test_a_formats_own_name_and_one_that_shows_none_are_written(story, uroad, tmp_path):
    for command, names, start in [("report", "a.HTML a.htm a a.csv.1", b"<!doctype"), ("dashboard", "d.ZIP d", b"PK")]:
        for name in names.split():
            uroad(command, "-o", tmp_path / name)

            assert (tmp_path / name).read_bytes().lstrip().startswith(start)


def test_an_export_takes_any_name_for_the_format_that_is_asked_for(story, uroad, tmp_path):
    for name in ("routes.json", "routes.html"):
        uroad("export", "matches", "--format", "geojson", "-o", tmp_path / name)

        assert json.loads((tmp_path / name).read_text())["type"] == "FeatureCollection"


@pytest.mark.parametrize(
    ("kind", "header"),
    [
        ("riders", "id,origin_lon,origin_lat,destination_lon,destination_lat,earliest_pickup,latest_pickup,max_price"),
        ("commuters", "person_id,home_lon,home_lat,work_lon,work_lat,starts_work,ends_work"),
    ],
)
def test_rejected_rows_do_not_replace_a_file_of_another_format(story, uroad, tmp_path, kind, header):
    (tmp_path / "in.csv").write_text(f"{header}\nx{',bad' * header.count(',')}\n")
    (tmp_path / "staff.ods").write_text("mine")

    refusal = uroad(kind, "import", tmp_path / "in.csv", "--rejects", tmp_path / "staff.ods", status=1).stderr

    assert "staff.ods is the name of another format, so nothing was written. End it in .csv or .xlsx." in refusal
    assert (tmp_path / "staff.ods").read_text() == "mine"


def test_only_the_last_extension_counts(tmp_path):
    refuse_other_format(tmp_path / "staff.xlsx.csv", "csv")
    with pytest.raises(UroadError, match=r"End it in \.csv\.$"):
        refuse_other_format(tmp_path / "staff.csv.xlsx", "csv")
