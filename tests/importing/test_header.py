import pytest

from tests.importing.samples import RIDER, read, riders
from uroad_db.errors import UroadError

CLEAN = riders({})


@pytest.mark.parametrize(
    "header",
    [
        "Rider ID,Origin Longitude,Origin Latitude,Dest Lng,Dest Lat,Earliest Pickup,Latest Pickup,Max Price ($)",
        "id,from_lng,from_lat,to_lng,to_lat,pickup_from,pickup_until,budget",
        "passengerId,lng,lat,dropoffLng,dropoffLat,startTime,endTime,Price (USD)",
    ],
)
def test_synonyms(header):
    assert read(riders({}, header=header.split(","))) == read(CLEAN)


def test_titles_and_extra_columns_are_passed_over_with_a_notice():
    notices = []
    [request] = read(b"Riders, Monday\n\n" + riders({"price": "1", "id": "9"}), notices=notices)
    assert request == read(CLEAN)[0]._replace(line=4)
    assert notices == [
        "the input: skipped 1 row(s) above the header.",
        "the input: columns not used: 'price', 'id'.",
    ]


def test_a_missing_column_is_explained_and_its_option_works():
    data = CLEAN.replace(b"max_price", b"Will pay")
    with pytest.raises(UroadError, match=r"(?s)max_price is the most that the rider will pay.*max_price=NAME"):
        read(data)
    assert read(data, columns={"max_price": "will pay"}) == read(CLEAN)


def test_a_header_that_changes_the_unit_is_no_synonym():
    with pytest.raises(UroadError, match="no column for max_price"):
        read(CLEAN.replace(b"max_price", b"max_price (cents)"))


def test_tied_columns_are_refused_until_one_is_chosen():
    data = riders({"x": "99"}, header=[*RIDER, "Max Price"])
    with pytest.raises(UroadError, match="could each be max_price"):
        read(data)
    assert read(data, columns={"max_price": "9"})[0].max_price == 99


@pytest.mark.parametrize(("columns", "message"), [({"cost": "x"}, "left side"), ({"person_id": "x"}, "no such")])
def test_a_wrong_mapping_is_refused(columns, message):
    with pytest.raises(UroadError, match=message):
        read(CLEAN, columns=columns)


@pytest.mark.parametrize("header", [list(RIDER), ["id", *list(RIDER)[1:5], "start_time", "end_time", "max_price"]])
def test_riders_are_not_read_as_drivers(header):
    with pytest.raises(UroadError, match="looks like a file of riders"):
        read(riders({}, header=header), "driver")


def test_a_header_alone_has_no_rows_and_nothing_at_all_is_refused():
    assert read(",".join(RIDER).encode()) == []
    with pytest.raises(UroadError, match="is empty"):
        read(b"\n")
