"""Turns a file of driver or rider requests into typed rows.

This package only parses. The rules on values, such as ranges and the order of a window, are the database's.
"""

from uroad_db.requests.files.model import Problem, ReadOptions, Request
from uroad_db.requests.files.records import parse_moment, parse_records
from uroad_db.requests.files.request_file import RequestFile, open_requests

__all__ = [
    "Problem",
    "ReadOptions",
    "Request",
    "RequestFile",
    "open_requests",
    "parse_moment",
    "parse_records",
]
