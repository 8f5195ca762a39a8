"""Turns a table that a user wrote into typed rows: requests, commuters, traffic, speeds or timed trips.

Each kind of table is a `Form`, declared in `forms/`. Everything else here serves them all.
This package only parses. The rules on values, such as ranges and the order of a window, are the database's.
"""

from uroad_db.requests.files.form import Form
from uroad_db.requests.files.forms.commuters import COMMUTERS, Commuter
from uroad_db.requests.files.forms.requests import REQUESTS
from uroad_db.requests.files.forms.travel import SPEEDS, TIMED_TRIPS, TRAFFIC, Speed, TimedTrip, TrafficHour
from uroad_db.requests.files.model import Extent, Locale, Problem, Request
from uroad_db.requests.files.options import ReadOptions
from uroad_db.requests.files.records import Records, parse_moment
from uroad_db.requests.files.table_file import TableFile, open_file

__all__ = [
    "COMMUTERS",
    "REQUESTS",
    "SPEEDS",
    "TIMED_TRIPS",
    "TRAFFIC",
    "Commuter",
    "Extent",
    "Form",
    "Locale",
    "Problem",
    "ReadOptions",
    "Records",
    "Request",
    "Speed",
    "TableFile",
    "TimedTrip",
    "TrafficHour",
    "open_file",
    "parse_moment",
]
