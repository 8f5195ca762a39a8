"""What reading needs of a database, and of the command line."""

import io
import logging
from datetime import date, time

import pytest

from tests.support.towns import FUTURE
from uroad_db import ImportResult, UroadError
from uroad_db.importing.pipeline import open_import
from uroad_db.importing.spec import Problem
from uroad_db.requests.look_alikes import list_groups, look_alikes
from uroad_db.travel.columns import TRAFFIC, TrafficHour


def test_person_ids_that_look_alike_are_named(street, db, caplog):
    people = ("1042", "ann", "77", "1.5")
    db.add_drivers([street.driver(person, "AH", start=FUTURE, person_id=person) for person in people], measure=False)
    with caplog.at_level(logging.WARNING, "uroad_db"):
        people = ("1042.0", "Ann", "77", "770", "1.50", "09", "9")
        db.add_riders([street.rider(person, "BC", person_id=person) for person in people], check=True)
    [notice] = caplog.messages
    assert "people: '09' and '9'; '1042' and '1042.0'; 'Ann' and 'ann'." in notice


@pytest.mark.parametrize(
    ("spelling", "shown"),
    [
        ("Jose\N{COMBINING ACUTE ACCENT} Li", "'Jose\\u0301 Li' and 'Jos\\xe9 Li'"),
        ("José\N{NO-BREAK SPACE}Li", "'José Li' and 'José\\xa0Li'"),
        ("José Li\N{ZERO WIDTH SPACE}", "'José Li' and 'José Li\\u200b'"),
        ("JOSÉ  LI", "'JOSÉ  LI' and 'José Li'"),
        ("Jose Li", ""),
    ],
)
def test_a_difference_that_cannot_be_seen_is_spelt_out(spelling, shown):
    assert list_groups(look_alikes([spelling], ["José Li", "ann", "Ann"])) == shown


def test_communities_that_look_alike_are_named(street, db, caplog):
    db.add_drivers([street.driver("d", "AH", start=FUTURE, community="North")], measure=False)
    db.add_riders([street.rider(name, "BC", community=name) for name in ("north", "South")], check=True)
    assert "their members are not paired: 'North' and 'north'." in caplog.messages[-1]


@pytest.mark.parametrize("spelling", ["North-East.", "North East", "northeast", "North\N{EN DASH}East,", "Nörth-East"])
def test_communities_that_differ_in_punctuation_look_alike(street, db, caplog, spelling):
    db.add_riders([street.rider(name, "BC", community=name) for name in ("North-East", spelling)], check=True)
    assert f"not paired: {' and '.join(map(repr, sorted(['North-East', spelling])))}." in caplog.messages[-1]


def test_marks_inside_an_id_or_between_digits_tell_names_apart():
    assert look_alikes(["ann.", "a.nn", "'=pat", "-5"], ["ann", "=pat", "5"]) == [["'=pat", "=pat"], ["ann", "ann."]]
    assert look_alikes(["1-12", "11-2", "C++", "C", ".", "-", "हिंदी", "हद"], [], are_words=True) == []


def test_a_line_break_in_an_id_or_a_value_does_not_start_a_line(street, db, caplog):
    db.add_riders([street.rider("r\nError: forged", "BC", max_price="0.01")])
    assert caplog.messages[-1].splitlines()[1].startswith("  rider r\\nError: forged: ")
    with pytest.raises(UroadError) as refusal:
        db.add_riders([street.rider("r2", "BC", max_price="1\n2")])
    assert str(refusal.value).splitlines()[1:] == ['  record 1: max_price "1\\n2" is not a number']


def test_the_options_of_the_command_and_the_extent_of_the_network_reach_the_reader(street, uroad, sql):
    rider = street.rider("r", "BC")
    data = "id;from;to;earliest;latest\nr;{origin_lat}, {origin_lon};{destination_lon}, {destination_lat};61200;63000"
    options = ["--set", "max_price=8", "--date", "2027-03-01", "--time-unit", "seconds", "--timezone", "UTC"]
    uroad("riders", "import", "-", *options, stdin=data.format(**rider))
    [row] = sql("SELECT *, (earliest_pickup AT TIME ZONE 'UTC')::text AS in_utc FROM uroad.riders")
    assert (row["in_utc"], row["max_price"]) == ("2027-03-01 17:00:00", 8)
    assert all(row[name] == pytest.approx(rider[name]) for name in ("origin_lon", "destination_lon"))


def test_any_source_gives_rows_and_the_usual_refusal(db, tmp_path):
    path = tmp_path / "traffic.csv"
    path.write_text("hour,percent\n7,68\n")
    for source in (path, str(path), io.BytesIO(path.read_bytes()), [{"hour": 0}, {"hour": 7, "percent": 68}]):
        with open_import(db._database, TRAFFIC, source) as table:
            rows, problems = table.read_all()
        assert rows == [TrafficHour(2, 7, 68)]
    assert table.reject([]) == 0
    with pytest.raises(UroadError) as refusal:
        table.reject([*(Problem(line, "hour", "7\n", "is repeated") for line in range(12, 0, -1)), *problems])
    lines = str(refusal.value).splitlines()
    assert lines[:2] == ["The list has 12 bad rows, so nothing was stored.", '  record 1: hour "7\\n" is repeated']
    assert lines[11:] == ["  and 2 more"]


@pytest.mark.parametrize("name", ["bad.csv", "bad.xlsx"])
def test_rejected_records_go_to_a_file_that_imports_once_it_is_fixed(name, street, db, uroad, sql, tmp_path):
    far = street.rider("=far", "BC", start=FUTURE, origin_lat=34.02, community=float("nan"))
    records = iter([street.rider("near", "BC", start=FUTURE), far])

    assert db.add_riders(records, rejects=tmp_path / name) == ImportResult(1, 0, 0, 1)

    uroad("config", "set", "max_offset_m", "5000")
    assert db.add_riders(tmp_path / name) == ImportResult(1, 0, 0, 0)
    [stored] = sql(f"SELECT {', '.join(far)} FROM uroad.riders WHERE rider_id <> 'near'")
    assert stored == far | {"community": None}


def test_rejected_commuters_from_records_keep_their_days(street, db, tmp_path):
    (home_lon, home_lat), (work_lon, work_lat) = street.junctions["A"], street.junctions["H"]
    good = {"person_id": "ann", "home_lon": home_lon, "home_lat": home_lat, "work_lon": work_lon, "work_lat": work_lat}
    good |= {"work_starts": time(9), "work_ends": time(17)}
    bad = good | {"person_id": "bob", "role": "pilot", "skipped_days": [date(2099, 3, 2), date(2099, 3, 4)]}
    path = tmp_path / "bad.csv"

    assert db.add_commuters([good, bad], rejects=path, check=True).skipped == 1
    assert not path.exists()
    assert db.add_commuters([good, bad], rejects=path) == ImportResult(1, 0, 0, 1)

    assert "record 2: role: is not drive, ride or either" in path.read_text()
    path.write_text(path.read_text().replace("pilot", "drive"))
    assert db.add_commuters(path) == ImportResult(1, 0, 0, 0)
    skipped = db._database.value("SELECT skipped_days FROM uroad.commuters WHERE person_id = 'bob'")
    assert skipped == "2099-03-02, 2099-03-04"


@pytest.mark.parametrize(("method", "released_error"), [("add_riders", TypeError), ("add_commuters", UroadError)])
def test_a_files_option_is_refused_with_records(method, released_error, street, db):
    with pytest.raises(released_error, match="apply to files only: sheet"):
        getattr(db, method)([], sheet="Monday")
