import itertools
import json

import pytest
from psycopg.conninfo import make_conninfo

from tests.support.service import beside, gate, spawn, threads  # noqa: F401

_login_numbers = itertools.count()


@pytest.fixture
def login(uroad, dsn):
    """Makes a login in a role, and returns its DSN."""

    def add(role):
        name = f"added_{role}_{next(_login_numbers)}"
        fields = json.loads(uroad("db", "add-user", name, "--role", role, "--format", "json").stdout)
        return make_conninfo(dsn, user=name, password=fields["password"])

    return add
