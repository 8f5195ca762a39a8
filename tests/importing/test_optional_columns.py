from decimal import Decimal

import pytest

from tests.importing.samples import LOCALE, RIDER, local, read, read_one, read_records, riders
from uroad_db.importing.sources import Records
from uroad_db.importing.spec import Problem
from uroad_db.requests.columns import REQUESTS

DRIVERS = "driver_id,origin_lon,origin_lat,destination_lon,destination_lat,departs_at,arrives_by,{}\n"
DRIVER = "d1,-118.25,34.05,-118.5,34.125,2027-03-01 23:50,2027-03-02 01:00,{}\n"


def driver(headers, cells, notices=None):
    [row] = read((DRIVERS.format(headers) + DRIVER.format(cells)).encode(), "driver", notices)
    return row


def optional_values(request):
    """Returns the request's optional columns that have a value, by name."""
    return {name: value for name in request._field_defaults if (value := getattr(request, name)) is not None}


@pytest.mark.parametrize(
    "headers",
    ["departs_by,max_detour_minutes,seats,community", "Latest departure,Max detour (min),Free seats,Community ID"],
)
def test_a_drivers_optional_columns_are_read_and_named(headers):
    notices = []
    row = driver(headers, '0:10,"7,5",3.0,north', notices)
    assert optional_values(row) == {
        "departs_by": local("2027-03-02 00:10"),
        "max_detour_minutes": Decimal("7.5"),
        "seats": 3,
        "community": "north",
    }
    assert notices == ["the input: optional columns read: departs_by, max_detour_minutes, seats, community."]
    assert optional_values(driver(headers, ", ,NULL,")) == {}


def test_a_riders_optional_columns_are_read_from_files_and_records_alike():
    more = {"dropoff_by": "8:15", "round_trip_id": "01", "community": "north"}
    [record] = read_records([RIDER | more])
    assert (
        optional_values(read_one(more)) == optional_values(record) == more | {"dropoff_by": local("2027-03-01 08:15")}
    )


def test_a_vague_header_is_reported_and_not_taken():
    notices = []
    [row] = read(riders({"seats": "2", "group": "a", "dropoff_time": "8:00", "round_trip": "yes"}), notices=notices)
    assert optional_values(row) == {}
    assert "not used: 'seats', 'group', 'dropoff_time', 'round_trip'" in notices[0]
    assert optional_values(driver("capacity,max_detour", "5,10")) == {}


@pytest.mark.parametrize(
    ("column", "cell"), [("seats", "2.5"), ("seats", "1e30"), ("max_detour_minutes", "soon"), ("departs_by", "23:00")]
)
def test_a_bad_optional_cell_refuses_its_row(column, cell):
    row = driver(column, cell)
    assert isinstance(row, Problem)
    assert (row.column, row.value) == (column, cell)


@pytest.mark.parametrize(
    ("header", "alone", "party"),
    [
        ("seats", "1", "2"),
        ("Party size", "", "3"),
        ("No. of passengers", "1.0", "2 adults"),
        ("passenger_count", "N/A", "4"),
        ("Guests", "0", "+1"),
    ],
)
def test_a_party_is_warned_of_once_in_files_and_records(header, alone, party):
    changes = [{header: alone}, {header: party}, {header: party}]
    notices = []
    read(riders(changes[0]), notices=notices)
    read(riders(*changes), notices=notices)
    list(Records([RIDER | change for change in changes], REQUESTS["rider"], LOCALE, notices.append).rows())
    assert [notice.partition(", but a request is one person")[0] for notice in notices if "Warning" in notice] == [
        f"Warning: in the input, {header!r} is {party!r} on line 3",
        f"Warning: {header!r} is {party!r} in record 2",
    ]
