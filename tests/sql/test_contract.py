"""What a BI tool may rely on in every public view."""

from tests.support.towns import AS_OF, draw

GEOMETRY = {
    "driver_routes": "LINESTRING",
    "match_routes": "LINESTRING",
    "request_points": "POINT",
    "road_lines": "LINESTRING",
    "shortage": "POLYGON",
}
PLAIN_TYPES = {"int4", "int8", "numeric", "float8", "text", "bool", "date", "timestamptz"}
NO_VALUE = {"record", "void"}
COLUMNS = """
    SELECT table_name::text, column_name::text, ordinal_position, udt_name::text,
        col_description(('uroad.' || table_name)::regclass, ordinal_position)
    FROM information_schema.columns WHERE table_schema = 'uroad'
"""
PAST_RUN_VIEWS = [
    "runs",
    "run_stages",
    "blocks",
    "candidates",
    "rider_funnel",
    "unmatched_riders",
    "matches",
    "fairness",
    "match_routes",
    "driver_routes",
    "cars",
]


def test_the_public_schema_holds_only_plain_views(rows):
    assert rows("SELECT DISTINCT relkind::text FROM pg_class WHERE relnamespace = 'uroad'::regnamespace") == [("v",)]


def test_columns_have_plain_types_and_an_integer_comes_first(rows):
    columns = rows(COLUMNS)

    assert {kind for _, _, position, kind, _ in columns if position == 1} == {"int4", "int8"}
    assert {(view, name, kind) for view, name, _, kind, _ in columns if kind not in PLAIN_TYPES} == {
        *((view, "geom", "geometry") for view in GEOMETRY),
        *((view, name, "timestamp") for view, name, *_ in columns if name.endswith("_local")),
    }


def test_functions_take_and_return_plain_types(rows):
    used = rows(
        "SELECT proname::text, typname::text, mode = 'i' FROM pg_proc, LATERAL ("
        "    SELECT unnest(proargtypes), 'i' UNION ALL SELECT prorettype, 'o' UNION ALL"
        "    SELECT * FROM unnest(proallargtypes, proargmodes::text[])"
        ") AS used (type_id, mode) JOIN pg_type ON pg_type.oid = type_id WHERE pronamespace = 'uroad'::regnamespace"
    )

    assert {(name, kind, is_argument) for name, kind, is_argument in used if kind not in PLAIN_TYPES | NO_VALUE} == {
        ("quotes", "_float8", True),
        ("quotes", "_timestamptz", True),
    }


def test_every_view_column_and_function_has_a_comment(rows):
    comments = [(f"{view}.{name}", comment) for view, name, _, _, comment in rows(COLUMNS)] + rows(
        "SELECT relname, obj_description(oid, 'pg_class') FROM pg_class WHERE relnamespace = 'uroad'::regnamespace "
        "UNION ALL "
        "SELECT proname, obj_description(oid, 'pg_proc') FROM pg_proc WHERE pronamespace = 'uroad'::regnamespace"
    )

    assert len(comments) > 200
    assert [name for name, comment in comments if not comment] == []


def test_geometry_is_declared_with_its_type_and_srid(rows):
    declared = rows("SELECT f_table_name::text, type, srid FROM geometry_columns WHERE f_table_schema = 'uroad'")

    assert sorted(declared) == [(view, kind, 4326) for view, kind in GEOMETRY.items()]


def test_keys_are_unique_and_stay_with_their_rows(story, staff, db, rows, views):
    def keyed(view):
        found = rows(f"SELECT * FROM uroad.{view}")
        by_key = {row[0]: row for row in found}
        assert None not in by_key and len(by_key) == len(found) > 0, view
        return by_key

    before = {view: keyed(view) for view in views}
    tomorrow = 24 * 60 + 1
    db.add_drivers([story.driver("a", "AH", tomorrow, tomorrow + 60)])
    db.add_riders([story.rider(name, "BC", tomorrow, tomorrow + 60) for name in ("a", "b")])
    assert db.match(as_of="2027-03-02T07:00").matched == 1

    for view in views:
        assert before[view].items() <= keyed(view).items(), view


def test_a_changed_request_keeps_its_key(story, db, rows):
    key = "SELECT rider_key FROM uroad.riders WHERE rider_id = 'eve'"
    before = rows(key)

    db.add_riders([story.rider("eve", "AC", 120, 130, 9)])

    assert rows(key) == before


def test_past_runs_survive_new_settings_requests_and_networks(story, db, uroad, load, rows):
    def past():
        by_view = {view: rows(f"SELECT * FROM uroad.{view} WHERE run_id <= 2 ORDER BY 1") for view in PAST_RUN_VIEWS}
        return by_view | {"compared": rows("SELECT * FROM uroad.compare_runs(1, 2)")}

    def explanations():
        return [
            rows(f"SELECT * FROM uroad.{call} ORDER BY 1")
            for call in ("rider_drivers(2, 'eve')", "nearest_misses(2, 'eve')", "explain_pair(2, 'eve', 'd4')")
        ]

    stored, explained, road_load = past(), explanations(), rows("SELECT * FROM uroad.road_load ORDER BY 1")

    uroad("config", "set", "rate_per_km", "3")
    uroad("config", "set", "speed_kmh", "25")
    db.add_riders([story.rider("eve", "HG", 300, 310, 0)])
    db.add_drivers([story.driver("d4", "DA", 30, 90), story.driver("d5", "AB", 120)])
    db.cancel_rider("dee")
    db.match(as_of=AS_OF, dry_run=True)
    assert (past(), explanations()) == (stored, explained)

    load(draw("A-------B-------C-------D", AB=3000))
    assert past() == stored
    assert rows("SELECT * FROM uroad.road_load ORDER BY 1") == road_load
