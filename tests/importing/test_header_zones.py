"""A zone in a header is honoured or refused, and never read as local time."""

from datetime import time
from zoneinfo import ZoneInfo

import pytest

from tests.importing.samples import LOCALE, RIDER, local, read, riders
from uroad_db.errors import UroadError
from uroad_db.importing.conventions import Locale
from uroad_db.people.columns import COMMUTERS
from uroad_db.travel.columns import TRAFFIC, TrafficHour

STAFF = "person_id;home_lon;home_lat;work_lon;work_lat;{};{}\nann;-118.3;34;-118.2;34;16:00;23:30"
# For each way to name a zone, the time there when it is 07:30 in Los Angeles on a day in January.
KNOWN_ZONES = {
    **dict.fromkeys(["(UTC)", "(Z)", "Zulu", "[gmt]", "(Universal Time)", "(+00:00)"], "15:30"),
    **dict.fromkeys(["(UTC + 1)", "(GMT+01:00)", "+0100", "(europe/berlin)", "(Etc/GMT-1)"], "16:30"),
    **dict.fromkeys(["(UTC\N{MINUS SIGN}5)", "(US/Eastern)", "(America/New York)"], "10:30"),
}
AMBIGUOUS_ZONES = [
    "(New York time)",
    "(UTC - 5h)",
    "(EST)",
    "ET",
    "(Eastern)",
    "Eastern Standard Time",
    "(EST) time",
    "(UTC-5.0)",
    "utc_minus_5",
]
FOREIGN = [
    *AMBIGUOUS_ZONES,
    "CET",
    "(WIB)",
    "(WEST)",
    "(Central European Time)",
    "(GMT Standard Time)",
    "(Europe/Bonn)",
]
LOCAL = [
    "(PST)",
    "PT",
    "(Pacific)",
    "Pacific Daylight Time",
    "(America/Los_Angeles)",
    "(Los Angeles time)",
    "(Local time)",
    "(local)",
]


def rider(suffix, clock, more=None, **options):
    header = [f"Earliest {suffix}" if name == "earliest_pickup" else name for name in RIDER | (more or {})]
    data = riders({"earliest_pickup": f"2025-01-06 {clock}"} | (more or {}), header=header)
    [row] = read(data, columns={"earliest_pickup": f"Earliest {suffix}"}, **options)
    return row


@pytest.mark.parametrize(("suffix", "clock"), [*KNOWN_ZONES.items(), *((suffix, "07:30") for suffix in LOCAL)])
def test_a_dated_time_is_in_the_zone_of_its_header(suffix, clock):
    assert rider(suffix, clock).starts_at == local("2025-01-06 07:30")


@pytest.mark.parametrize("suffix", FOREIGN)
def test_a_zone_that_cannot_be_looked_up_is_refused_and_no_zone_is_guessed(suffix):
    with pytest.raises(UroadError, match=r"--timezone AREA/CITY\.$"):
        rider(suffix, "10:30")


@pytest.mark.parametrize("suffix", AMBIGUOUS_ZONES)
@pytest.mark.parametrize("zone", ["America/New_York", "-05:00"])
def test_the_option_settles_such_a_zone(suffix, zone):
    assert rider(suffix, "10:30", timezone=zone).starts_at == local("2025-01-06 07:30")


def test_an_abbreviation_is_not_overruled():
    assert "in CET by its header" in rider("(CET)", "16:30", timezone="America/New_York").reason
    assert "its timezone is empty" in rider("(CET)", "16:30", {"tz": ""}).reason
    assert rider("(PST)", "07:30", timezone="UTC").starts_at == local("2025-01-06 07:30")


@pytest.mark.parametrize("suffix", ["(est.)", "(+1)", "(07:00-09:00)", "Date/Time", "(24h time)", "West", "POINT"])
def test_other_words_are_no_zone(suffix):
    assert rider(suffix, "07:30").starts_at == local("2025-01-06 07:30")


def test_the_zone_of_an_end_date_is_that_of_its_bare_time():
    [row] = read(riders({"latest_pickup": "15:40", "End date (UTC)": "2027-03-01"}))
    assert row.ends_at.isoformat() == "2027-03-01T15:40:00+00:00"


@pytest.mark.parametrize("suffix", [*KNOWN_ZONES, *FOREIGN, "(UTC-8)"])
def test_a_time_with_no_date_must_be_local(suffix):
    staff = STAFF.format("Shift Start", f"Shift End {suffix}")
    for data, spec, columns in [
        (staff, COMMUTERS, {"work_ends": "7"}),
        (f"Hour {suffix};percent\n16;50", TRAFFIC, {"hour": "1"}),
        (f"hour;percent;Day {suffix}\n16;50;Mon", TRAFFIC, {"days": "3"}),
    ]:
        with pytest.raises(UroadError, match="must be local to the network, in America/Los_Angeles"):
            read(data, spec, columns=columns)


def test_shifts_in_utc_are_refused_at_once_with_no_option():
    with pytest.raises(UroadError, match="says UTC, but work_starts must be local") as refusal:
        read(STAFF.format("Shift Start (UTC)", "Shift End (UTC)"), COMMUTERS)
    assert "--" not in str(refusal.value)


@pytest.mark.parametrize("suffix", LOCAL)
def test_a_shift_may_name_the_local_zone(suffix):
    [row] = read(STAFF.format(f"Shift Start {suffix}", "work_ends"), COMMUTERS, columns={"work_starts": "6"})
    assert row.work_starts == time(16)


def test_utc_is_local_only_where_a_network_keeps_it_all_year():
    data = "Hour (UTC),percent\n16,50"
    assert read(data, TRAFFIC, locale=Locale(ZoneInfo("Africa/Abidjan"), LOCALE.extent)) == [TrafficHour(2, 16, 50)]
    for locale in (Locale(ZoneInfo("Europe/London"), LOCALE.extent), Locale(ZoneInfo("UTC"))):
        with pytest.raises(UroadError, match="must be local"):
            read(data, TRAFFIC, locale=locale)


def test_a_column_of_zones_beside_times_with_no_date_must_be_local():
    data = "hour,percent,Time zone\n7,50,America/Los_Angeles\n8,50,Pacific Standard Time\n9,50,\n"
    assert [row.hour for row in read(data, TRAFFIC)] == [7, 8, 9]
    with pytest.raises(UroadError, match="'Time zone' is 'UTC' on line 5"):
        read(f"{data}16,50,UTC", TRAFFIC)


def test_a_zone_in_a_title_is_pointed_out():
    notices = []
    read("All times in UTC\nhour,percent\n16,50", TRAFFIC, notices)
    assert notices[-1] == "the input: line 1 says UTC, but times that name no zone are read as local."
