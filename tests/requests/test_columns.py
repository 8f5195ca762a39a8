"""Every column of a request is stored, compared, copied and erased. A new column fails here until it is listed."""

import math
from decimal import Decimal

import pytest

from tests.support.service import insertion
from tests.support.towns import FUTURE, STREET, at, draw
from uroad_db import ImportResult
from uroad_db.requests.columns import REQUESTS, WINDOW_COLUMNS, Request
from uroad_db.requests.erase import erase

KINDS = ("driver", "rider")


def times(*minutes):
    return tuple(at(each, FUTURE) for each in minutes)


def coordinates(point, first, second):
    lons, lats = zip(STREET.junctions[first], STREET.junctions[second], strict=True)
    return {f"{point}_lon": lons, f"{point}_lat": (lats[0], math.nextafter(lats[1], 90))}  # It takes 16 digits.


# Two values for each column that a request's owner can give, apart from its id.
SAMPLES = {
    **coordinates("origin", "A", "B"),
    **coordinates("destination", "G", "H"),
    "person_id": ("ann", "bob"),
    "departs_at": times(1, 2),
    "arrives_by": times(61, 62),
    "earliest_pickup": times(1, 2),
    "latest_pickup": times(31, 32),
    "max_price": (Decimal("20.50"), Decimal("21")),
    "departs_by": times(11, 12),
    "max_detour_minutes": (Decimal("7.5"), Decimal("9")),
    "seats": (2, 3),
    "dropoff_by": times(51, 52),
    "round_trip_id": ("monday", "tuesday"),
    "community": ("north", "south"),
}

# What an erasure does to each column of the table `request`.
EMPTIED = {
    *("origin", "origin_node", "origin_plane", "origin_offset_cm", "road_gap_cm", "trip_ms"),
    *("destination", "destination_node", "destination_plane", "destination_offset_cm"),
}
ROUNDED = {"trip_cm"}
SET_BY_ERASING = {"erased_at", "state", "cancelled_at", "was_needed"}
KEPT = {
    *("version_key", "request_key", "kind", "request_id", "tie_break", "network_id", "submitted_at", "replaced_at"),
    *("person_id", "starts_at", "starts_us", "ends_at", "ends_us", "max_price"),
    *("departs_by", "max_detour_minutes", "seats", "dropoff_by", "round_trip_id", "community"),
}


def columns_of(kind):
    """The columns of a file that hold a value of their own. `date` only helps another, and `origin` stands for two."""
    names = [column.name for column in REQUESTS[kind].columns if column.read and not column.stands_for]
    return [name for name in names if name != f"{kind}_id"]


def sample(kind, request_id="r", **changes):
    return {f"{kind}_id": request_id} | {name: SAMPLES[name][0] for name in columns_of(kind)} | changes


def add(db, kind, requests):
    return getattr(db, f"add_{kind}s")(requests)


def shown(sql, kind):
    return sql(f"SELECT {kind}_id, {', '.join(columns_of(kind))} FROM uroad.{kind}s ORDER BY {kind}_key")


def column_names(sql, relation):
    query = "SELECT attname FROM pg_attribute WHERE attrelid = %s::regclass AND attnum > 0 AND NOT attisdropped"
    return {row["attname"] for row in sql(query, f"uroad_private.{relation}")}


def test_files_python_and_sql_know_the_same_columns(sql):
    renamed = {name for kind in KINDS for name in WINDOW_COLUMNS[kind]}
    in_files = {name for kind in KINDS for name in columns_of(kind)}

    assert in_files == SAMPLES.keys()
    assert set(Request._fields) == in_files - renamed | {"line", "request_id", "starts_at", "ends_at"}
    assert set(Request._fields) == column_names(sql, "submission")


@pytest.mark.parametrize("kind", KINDS)
def test_an_import_and_an_insert_store_every_column(kind, street, db, sql):
    imported, inserted = sample(kind, "imported"), {name: SAMPLES[name][1] for name in columns_of(kind)}
    inserted[f"{kind}_id"] = "inserted"
    add(db, kind, [imported])
    sql("SET extra_float_digits = 0")  # As a client may, which prints fewer digits.
    statement, *values = insertion(inserted)
    sql(statement, *values)
    sql("RESET extra_float_digits")

    assert shown(sql, kind) == [imported, inserted]


@pytest.mark.parametrize("kind", KINDS)
def test_empty_text_is_no_value_in_an_insert_as_in_an_import(kind, street, db, sql):
    texts = [name for name in columns_of(kind) if isinstance(SAMPLES[name][0], str)]
    request = sample(kind, **dict.fromkeys(texts, ""))
    sql(*insertion(request))

    assert shown(sql, kind) == [request | dict.fromkeys(texts)], "A text column needs a line in `normalised`."
    assert add(db, kind, [request]).unchanged == 1


@pytest.mark.parametrize("kind", KINDS)
def test_a_change_to_any_one_column_is_an_update(kind, street, db, sql):
    names = columns_of(kind)
    before = [sample(kind, name) for name in names]
    after = [sample(kind, name, **{name: SAMPLES[name][1]}) for name in names]
    add(db, kind, before)

    assert add(db, kind, before) == ImportResult(added=0, updated=0, unchanged=len(names), skipped=0)
    assert add(db, kind, after) == ImportResult(added=0, updated=len(names), unchanged=0, skipped=0)
    assert shown(sql, kind) == after


@pytest.mark.parametrize("kind", KINDS)
def test_a_new_network_copies_every_column(kind, street, load, db, sql):
    add(db, kind, [sample(kind)])

    load(draw("A---B---C---D---E---F---G---H---I"))

    assert len(sql("SELECT FROM uroad_private.request")) == 2
    assert shown(sql, kind) == [sample(kind)]


@pytest.mark.parametrize("kind", KINDS)
def test_an_erasure_deals_with_every_column(kind, load, db, sql, uroad):
    assert column_names(sql, "request") == EMPTIED | ROUNDED | SET_BY_ERASING | KEPT
    load(draw("A---B---C---D---E---F---G---H", AB=1234))
    uroad("config", "set", "travel_times", "roads")
    add(db, kind, [sample(kind)])
    [before] = sql("TABLE uroad_private.request")

    erase(db._database, drivers=[], riders=[], people=["ann"])

    [after] = sql("TABLE uroad_private.request")
    assert {name for name in before if before[name] is not None and after[name] is None} == {
        name for name in EMPTIED if name not in SAMPLES or name in columns_of(kind)
    }
    assert (before["trip_cm"], after["trip_cm"]) == (623_400, 600_000)
    assert {name: after[name] for name in KEPT} == {name: before[name] for name in KEPT}


def test_the_planner_keeps_no_sample_of_a_column_that_is_erased(sql):
    query = "SELECT attname FROM pg_attribute WHERE attrelid = 'uroad_private.request'::regclass AND attstattarget = 0"
    assert {row["attname"] for row in sql(query)} >= EMPTIED | ROUNDED, "The migration must SET STATISTICS 0."
