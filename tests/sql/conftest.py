import psycopg
import pytest
from psycopg.rows import dict_row

from tests.support.towns import AS_OF, STREET


@pytest.fixture(scope="session")
def story_template(lasting_copy, street_template):
    with lasting_copy(street_template) as (name, db):
        db.build_index()
        db.add_drivers(
            [
                STREET.driver("d1", "AH"),
                STREET.driver("d2", "CF"),
                STREET.driver("d3", "HA"),
                STREET.driver("d4", "AB", 120, 125),
            ]
        )
        db.add_riders(
            [
                STREET.rider("ann", "BE", 0, 10, 6),
                STREET.rider("bob", "AH", 0, 0, 7),
                STREET.rider("cy", "GC", 0, 10, 4),
                STREET.rider("dee", "CB", 2, 2, 3),
                STREET.rider("eve", "AB", 120, 130, 0.9),
                STREET.rider("flo", "AB", 700, 710, 5),
            ]
        )
        db.match(as_of=AS_OF, dry_run=True, rate_per_km="0.80")
        db.match(as_of=AS_OF)
    return name


@pytest.fixture
def dsn(request, new_database, template):
    """The usual `dsn`, except that a test which uses `story` finds the story's runs in it."""
    return new_database(request.getfixturevalue("story_template") if "story" in request.fixturenames else template)


@pytest.fixture
def story():
    """Two runs on the street, which `dsn` then holds. Returns the street.

    Run 1 is dry, at a rate of 0.80. Run 2 books ann with d2, bob with d1 and cy with d3.

    ann would pay 3.00 with d1, but bob has nobody else. dee also wants d1. eve can afford d4 only in run 1.
    flo asks when everybody is home.
    """
    return STREET


@pytest.fixture
def staff(story, db):
    """Adds a commuter and two people who are kept apart. With the story, this leaves no view empty."""
    (home_lon, home_lat), (work_lon, work_lat) = story.junctions["A"], story.junctions["H"]
    places = {"home_lon": home_lon, "home_lat": home_lat, "work_lon": work_lon, "work_lat": work_lat}
    db.add_commuters([{"person_id": "gil", **places, "work_starts": "09:00", "work_ends": "17:00"}])
    db.keep_apart("gil", "hal")


@pytest.fixture
def rows(dsn):
    """Runs a statement as `sql` does, but on a connection of its own, and returns its rows as tuples."""
    with psycopg.connect(dsn, autocommit=True) as connection:

        def run(query, *parameters):
            cursor = connection.execute(query, parameters or None)
            return cursor.fetchall() if cursor.description else None

        yield run


@pytest.fixture
def views(rows):
    """The names of the public views."""
    return [name for (name,) in rows("SELECT viewname FROM pg_views WHERE schemaname = 'uroad' ORDER BY 1")]


@pytest.fixture
def analyst(login):
    with psycopg.connect(login("analyst"), autocommit=True, row_factory=dict_row) as connection:
        yield connection


@pytest.fixture
def intake(login):
    with psycopg.connect(login("intake"), autocommit=True, row_factory=dict_row) as connection:
        yield connection
