"""Small rider files for the tests of this package."""

import csv
import io
from datetime import datetime
from zoneinfo import ZoneInfo

from uroad_db.importing.conventions import Extent, Locale, ReadOptions
from uroad_db.importing.sources import Records, open_file
from uroad_db.requests.columns import REQUESTS

ZONE = ZoneInfo("America/Los_Angeles")
LOCALE = Locale(ZONE, Extent(-118.7, 33.7, -117.6, 34.4))
RIDER = {
    "rider_id": "007",
    "origin_lon": "-118.25",
    "origin_lat": "34.05",
    "destination_lon": "-118.5",
    "destination_lat": "34.125",
    "earliest_pickup": "2027-03-01T07:30:00-08:00",
    "latest_pickup": "2027-03-01T07:40:00-08:00",
    "max_price": "12.50",
}


def local(text):
    return datetime.fromisoformat(text).replace(tzinfo=ZONE)


def window(start, end=None):
    return {"earliest_pickup": start, "latest_pickup": end or start}


def riders(*changes, header=None):
    """A CSV file with a row for each dict of changes to RIDER."""
    rows = [RIDER | change for change in changes]
    text = io.StringIO()
    csv.writer(text).writerows([header or rows[0], *(row.values() for row in rows)])
    return text.getvalue().encode()


def opened(source, kind="rider", notices=None, locale=LOCALE, **options):
    """`kind` is "driver", "rider" or a TableSpec."""
    source = source.encode() if isinstance(source, str) else source
    source = io.BytesIO(source) if isinstance(source, bytes) else source
    notify = ([] if notices is None else notices).append
    return open_file(source, _spec(kind), locale, ReadOptions(**options), notify)


def read(source, kind="rider", notices=None, **options):
    with opened(source, kind, notices, **options) as file:
        return list(file.rows())


def read_records(records, kind="rider"):
    return list(Records(records, _spec(kind), LOCALE, [].append).rows())


def _spec(kind):
    return REQUESTS[kind] if isinstance(kind, str) else kind


def read_one(change, **options):
    [item] = read(riders(change), **options)
    return item
