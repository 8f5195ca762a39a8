"""The report, as a reader meets it: opened from a file in headless Chromium.

The tests press keys, click and tap. Playwright's `fill`, `focus` and `dispatch_event` would pass where a person fails.
"""

import io
import shutil
from decimal import Decimal
from functools import cache, partial

import psycopg
import pytest
from matplotlib.colors import to_hex
from matplotlib.image import imread
from playwright.sync_api import expect, sync_playwright
from psycopg.conninfo import make_conninfo

import uroad_db
from tests.support.towns import AS_OF, FUTURE, PAST, STREET, Town, at, draw
from uroad_db.database.session import Database
from uroad_db.reporting.report import facts as report_facts
from uroad_db.reporting.report import summary
from uroad_db.reporting.report.write import write_report

TOWN = draw("""
A---------------D
|               |
|               |
B---------------C
""")
# Dan can take Rae round three sides of the town. Pat offers too little.
DRIVERS = [TOWN.driver("dan", "AD", departs=5)]
RIDERS = [TOWN.rider("rae", "BC"), TOWN.rider("pat", "BC", price=1)]
MARKUP = ["</script><script>document.title='x'</script>", "<img src=x onerror=alert(1)>", "<!--<script>", "{{7*7}}&lt;"]
COLOURS = {"pickup": "#ee9312", "rider_trip": "#0b7d78", "return": "#8a4bd1", "own": "#25313b", "unserved": "#d1402a"}
# Gives the middle of each line of one colour, as fractions of the map's width and height.
FIND_LINES = """(map, colour) => {
    const frame = map.getBoundingClientRect();
    return [...map.querySelectorAll(`path[stroke="${colour}"]`)].map((path) => {
        const { x, y, width, height } = path.getBoundingClientRect();
        return [(x + width / 2 - frame.x) / frame.width, (y + height / 2 - frame.y) / frame.height];
    });
}"""
HAS_ROADS = """(tiles) => tiles.some((tile) =>
    new Set(new Uint32Array(tile.getContext("2d").getImageData(0, 0, tile.width, tile.height).data.buffer)).size > 1)"""
# Playwright's own waits look again only every half second.
WAIT_UNTIL_DRAWN = """async () => {
    const deadline = performance.now() + 20_000;
    while (document.getElementById("map").ariaBusy !== "false") {
        if (performance.now() > deadline) throw new Error("The map was never drawn.");
        await new Promise((resume) => setTimeout(resume, 10));
    }
}"""
NAME_OF = "(element) => element.id || element.ariaLabel || element.innerText"
ANALYST = "-c role=uroad_analyst -c default_transaction_read_only=on"
SCREENS = {
    "desk": {"viewport": {"width": 1200, "height": 800}},
    "phone": {"viewport": {"width": 340, "height": 640}, "is_mobile": True, "has_touch": True},
}
on_each_screen = pytest.mark.parametrize("screen", SCREENS)


@pytest.fixture(scope="module")
def browser():
    path = shutil.which("chromium") or shutil.which("chromium-browser")
    if not path:
        pytest.skip("chromium is not on PATH")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=["--disable-gpu", "--disable-quic"])


@pytest.fixture(scope="module")
def tab_on(browser):
    """Returns the one tab of a screen, far from the town's time zone. Tests share it, as a new tab takes a second."""
    return cache(lambda screen: browser.new_page(timezone_id="Asia/Tokyo", offline=True, **SCREENS[screen]))


@pytest.fixture
def screen():
    return "desk"


@pytest.fixture
def open_report(tab_on, screen, tmp_path):
    """Loads a report's HTML afresh, and returns the page. Any request or error fails the test."""
    page = tab_on(screen)
    paths, errors = [], []
    listeners = {
        "request": lambda request: request.url == paths[-1].as_uri() or errors.append(request.url),
        "pageerror": lambda error: errors.append(error),
        "console": lambda message: message.type == "error" and errors.append(message.text),
    }

    def load_page(html):
        # At a URL that it has seen, the browser could restore the scroll position or the search.
        paths.append(tmp_path / f"report-{len(paths)}.html")
        paths[-1].write_bytes(html)
        page.goto(paths[-1].as_uri())
        drawn(page)
        return page

    for event, listener in listeners.items():
        page.on(event, listener)
    yield load_page
    page.mouse.move(0, 0)  # Or it would hover over the next test's page.
    for event, listener in listeners.items():
        page.remove_listener(event, listener)
    assert errors == []


@pytest.fixture
def report(open_report, uroad, tmp_path):
    """Writes a report of the test's own database, and opens it."""

    def write_and_open(*options):
        uroad("report", "-o", tmp_path / "written.html", *options)
        return open_report((tmp_path / "written.html").read_bytes())

    return write_and_open


@pytest.fixture(scope="module")
def report_of(cluster, schema_template, tmp_path_factory):
    """Matches requests in a database of their own, and returns the report's HTML, for several tests to read."""

    def match_and_report(town, drivers, riders):
        folder = tmp_path_factory.mktemp("report")
        with psycopg.connect(cluster.url(), autocommit=True) as connection:
            connection.execute(f"CREATE DATABASE {folder.name} TEMPLATE {schema_template} STRATEGY file_copy")
            with uroad_db.connect(cluster.url(folder.name)) as db, Database(cluster.url(folder.name)) as database:
                db.load_network(town.write(folder / "town"))
                db.add_drivers(drivers)
                db.add_riders(riders)
                db.match(as_of=AS_OF)
                write_report(database, folder / "report.html")
            connection.execute(f"DROP DATABASE {folder.name} WITH (FORCE)")
        return (folder / "report.html").read_bytes()

    return match_and_report


@pytest.fixture
def requests(db, load):
    load(TOWN)
    db.add_drivers(DRIVERS)
    db.add_riders(RIDERS)


@pytest.fixture(scope="module")
def one_match(report_of):
    return report_of(TOWN, DRIVERS, RIDERS)


@pytest.fixture(scope="module")
def two_riders_with_alike_ids(report_of):
    riders = [STREET.rider("pat1", "AC"), STREET.rider("pat", "BC", latest=30, price=0.5)]
    return report_of(STREET, [STREET.driver("dan", "AH", departs=5)], riders)


@pytest.fixture(scope="module")
def two_pages_of_matches(report_of):
    drivers = [STREET.driver(f"d{n}", "AH", departs=n) for n in range(120)]
    riders = [STREET.rider(f"r{n}", "AH", earliest=n, latest=n) for n in range(120)]
    return report_of(STREET, drivers, [*riders, STREET.rider("pat", "BC", price=0)])


def drawn(page):
    page.evaluate(WAIT_UNTIL_DRAWN)


def is_phone(page):
    return page.viewport_size == SCREENS["phone"]["viewport"]


def click(target, **options):
    (target.tap if is_phone(target.page) else target.click)(**options)


def press(page, *keys):
    for key in keys:
        page.keyboard.press(key)


def search(page, text, *, paste=False):
    click(page.locator("#search"))
    press(page, "ControlOrMeta+a", "Backspace")
    (page.keyboard.insert_text if paste else page.keyboard.type)(text)


def focused(page):
    """Returns the id, label or words of the element that has the focus, which must be in sight."""
    element = page.locator(":focus")
    expect(element).to_be_in_viewport(ratio=0.9)
    return " ".join(element.evaluate(NAME_OF).split())


def tab_to(page, name, key="Tab"):
    """Presses Tab until `name` has the focus, and returns every stop on the way, including that one."""
    stops = []
    while name not in stops:
        assert len(stops) < 30, stops
        press(page, key)
        stops.append(focused(page))
    return stops


def choose(page, row=0):
    click(page.locator("#matches tbody tr").nth(row))


def where(page, colour):
    drawn(page)
    return next(iter(page.locator("#leaflet").evaluate(FIND_LINES, COLOURS[colour])), None)


def texts(page, selector):
    return [" ".join(text.split()) for text in page.locator(selector).all_inner_texts()]


def notes(page):
    return " ".join(texts(page, "#notes"))


def test_a_run_has_its_totals_charts_table_and_route(one_match, open_report):
    page = open_report(one_match)

    assert texts(page, "#totals div") == [
        "Riders matched 1 of 2, or 50%",
        "Cars 1 of 1 driver",
        "Total detour 3.0 km 3.00 km a car",
        "Total price 7.00 7.00 a rider",
        "Driving saved 1.0 km against all driving alone",
        "Answer Proven best no answer is better",
    ]
    assert texts(page, "#funnel li code") == ["all", "time", "euclid", "pickup", "return", "assign"]
    assert texts(page, "#funnel b") == ["2", "2", "1", "1", "1", "1"]
    assert texts(page, "#reasons li code") == ["price_below_minimum"]
    assert page.locator("#detours").get_by_role("img", name="3 to under 3.2 km: 1").count() == 1
    assert page.locator("#prices").get_by_role("img", name="7 to under 7.5: 1").count() == 1
    assert texts(page, "#matches td") == ["rae", "dan", "07:06", "1", "3.00", "7.00"]
    assert notes(page) == ""
    assert page.inner_text("#credit").startswith("Roads from town. If derived from OpenStreetMap: ©")

    assert where(page, "return") is None
    choose(page)
    assert texts(page, ".when b") == ["07:05:00", "07:06:30", "07:10:30", "07:12:00"]
    assert texts(page, ".leg") == ["Pickup 1.50 km", "Rider trip 4.00 km", "Return 1.50 km"]
    assert texts(page, ".own") == ["Driver's own trip 4.00 km"]
    assert where(page, "pickup")[0] < 0.2 < 0.8 < where(page, "return")[0]
    assert where(page, "own")[1] < 0.4 < 0.6 < where(page, "rider_trip")[1]


@on_each_screen
def test_lists_maps_and_finds_an_unserved_rider(two_riders_with_alike_ids, open_report):
    page = open_report(two_riders_with_alike_ids)
    assert texts(page, ".tabs button") == ["Matches 1", "Unserved 1"]
    # The map fits the riders' 2 km, not the street's 7.
    assert page.inner_text(".leaflet-control-scale") in (("500 m",) if is_phone(page) else ("200 m", "300 m"))

    click(page.locator("#leaflet"))  # In its middle.
    expect(page.locator("h3")).to_have_text("Rider pat has no match")
    assert page.inner_text(".reason") == "The highest price is below the lowest possible price of the trip."
    assert texts(page, ".when, .leg") == ["Trip 1.00 km", "07:00 to 07:30 Pickup window", "Destination"]
    assert where(page, "unserved") == pytest.approx([0.5, 0.5], abs=0.01)
    page.reload()
    expect(page.locator("h3")).to_have_text("Rider pat has no match")

    click(page.get_by_role("button", name="price_below_minimum"))
    expect(page.locator("#unserved tbody tr")).to_be_in_viewport()
    assert texts(page, ".tabs button") == ["Matches 0", "Unserved 1"]
    assert texts(page, "#unserved td") == ["pat", "price below minimum", "07:00", "1.00"]
    search(page, "pat1")
    assert page.is_visible("#matches")
    press(page, "Backspace", "Enter")
    assert page.inner_text("h3") == "Rider pat has no match"
    expect(page.locator("#leaflet")).to_be_in_viewport(ratio=0.8)
    click(page.locator("#clear"))
    assert not page.is_visible("#choice")


def test_enter_prefers_the_person_whose_id_was_typed(db, street, report):
    ids = ["p130-2027-03-01-home", "p13-2027-03-01-home", "P130"]
    db.add_drivers([street.driver(f"d{n}", "AH", departs=n) for n in range(3)])
    db.add_riders([street.rider(rider_id, "AH", earliest=n, latest=n) for n, rider_id in enumerate(ids)])
    db.match(as_of=AS_OF)
    page = report()

    for typed, driver in [("p13", "d1"), ("P13", "d1"), (ids[0], "d0"), ("P130", "d2")]:
        search(page, typed)
        press(page, "Enter")
        assert texts(page, "h3 bdi")[0] == driver


def test_a_shared_car_on_road_times(db, load, uroad, report):
    """At 25 km/h a kilometre takes 2:24. Dan passes C twice. The pairs' 4.00 and 3.00 share a fare of 5.00."""
    town = draw("A---B---C---D---E\n        |\n        F")
    load(town)
    for setting in (("travel_times", "roads"), ("stop_seconds", 30)):
        uroad("config", "set", *setting)
    db.add_drivers([town.driver("dan", "AE", seats=3)])
    db.add_riders([town.rider("ann", "BF"), town.rider("bo-2027-03-01-home", "FC")])
    db.match(as_of=AS_OF, dry_run=True)
    db.match(as_of=AS_OF)

    for run_id in (1, 2):
        page = report("--run", run_id)
        choose(page, 1)
        assert "times by road and hour · 30 s a stop" in texts(page, ".heading p")[0]
        assert texts(page, "#totals dt + dd") == ["2", "1", "2.0 km", "4.99", "1.0 km", "Proven best"]
        assert texts(page, "#detours b") == ["1"]
        assert page.inner_text("h3") == "Driver dan takes riders ann and bo"
        assert texts(page, ".when") == [
            "07:00:00 Driver leaves",
            "07:02:24 ann gets in, pays 2.85",
            "07:07:42 ann gets out",
            "07:08:12 bo gets in, pays 2.14",
            "07:11:06 bo gets out",
            "07:16:24 Driver arrives",
        ]
        assert texts(page, "#matches td:last-child") == ["2.85", "2.14"]
        assert texts(page, ".leg") == ["empty", "1 aboard", "empty", "1 aboard", "empty"]
        assert texts(page, ".map-pin") == ["A", "1", "2·3", "4", "B"]
        pins = [pin.bounding_box() for pin in page.locator(".map-pin").all()]
        assert pins[0]["x"] < pins[1]["x"] < pins[2]["x"] == pins[3]["x"] < pins[4]["x"]
        assert pins[2]["y"] > pins[3]["y"] == pins[0]["y"]

    db.decline(2, by="rider")
    page = report()
    assert texts(page, "#matches td:nth-child(4)") == ["1", "1"]
    choose(page, 1)
    assert texts(page, ".when b") == ["07:00:00", "07:08:12", "07:11:06", "07:16:24"]


def test_a_day_has_each_request_once_across_its_runs(db, street, dsn, sql, report):
    """Riders wait until their window closes by the real clock, so the day is one to come."""
    rider = partial(street.rider, start=FUTURE)
    day, next_day, empty_day = (at(0, FUTURE, days=days).date() for days in range(3))
    db.add_drivers([street.driver("dan", "AH", departs=5, seats=2, start=FUTURE)])
    db.add_riders([rider("ann", "BD"), rider("pat", "BC", price=0.5), rider("gone", "BC", price=0)])
    db.match(as_of=FUTURE)
    db.add_riders([rider("bo", "CE")])
    db.match(as_of=FUTURE, dry_run=True)
    db.match(as_of=FUTURE)
    db.cancel_rider("gone")
    db.add_riders([rider("late", "AB"), rider("next", "AB", start=at(0, FUTURE, days=1))])
    sql("UPDATE uroad_private.run SET optimal = false, matched_at_most = 3 WHERE run_id = 3")

    page = report("--date", day)
    assert page.title() == "Monday 2 March 2099 · Uroad DB"
    assert texts(page, "#totals div") == [
        "Riders matched 2 of 4, or 50%",
        "Cars 1 0.00 km of detour each",
        "Total price 3.00 1.50 a rider",
        "Driving saved 4.0 km against all driving alone",
        "CO₂ saved 1.0 kg as planned, not observed",
        "Runs 2 1 not proven, within 2 riders",
    ]
    assert texts(page, "#outcomes code, #outcomes b") == ["booked", "2", "waiting", "2", "cancelled", "1"]
    assert texts(page, "#reasons li code, #reasons b") == ["price_below_minimum", "1", "waiting", "1"]
    assert notes(page) == "A later run may still serve 2 waiting riders."
    choose(page)
    assert texts(page, ".leg") == ["empty", "1 aboard", "2 aboard", "1 aboard", "empty"]

    page = report()
    assert texts(page, "#totals div")[-1] == "Answer Not proven none can serve over 3"
    assert "1 car with riders of other runs" in notes(page)

    page = report("--date", next_day, "--dsn", make_conninfo(dsn, options=ANALYST))
    assert notes(page).startswith("No run has seen this day's requests.")
    assert texts(page, "#unserved td") == ["next", "waiting", "07:00", "1.00"]
    assert notes(report("--date", empty_day)) == "There are no requests for this day."


def test_on_a_past_day_nobody_waits(db, street, report):
    db.add_riders([street.rider("pat", "BC", price=0.5, start=PAST)])
    db.match(as_of=PAST)
    db.add_riders([street.rider("late", "AB", start=PAST)])

    page = report("--date", PAST.date())

    assert texts(page, "#outcomes code, #outcomes b") == ["unserved", "1", "missed", "1"]
    assert sorted(texts(page, "#unserved td:nth-child(2)")) == ["missed", "price below minimum"]
    assert notes(page) == ""


@on_each_screen
def test_the_map_moves_and_the_page_fits_the_screen(one_match, open_report):
    page = open_report(one_match)
    assert page.locator("canvas.leaflet-tile").evaluate_all(HAS_ROADS)
    choose(page)
    assert page.evaluate("document.documentElement.scrollWidth") == page.viewport_size["width"]
    fitted, scale = where(page, "pickup"), page.locator(".leaflet-control-scale")
    fitted_scale, width = scale.inner_text(), page.locator("#leaflet").bounding_box()["width"]

    tab_to(page, "leaflet")
    press(page, "ArrowLeft")
    assert where(page, "pickup")[0] == pytest.approx(fitted[0] + 80 / width, abs=0.005)
    press(page, "0")
    assert where(page, "pickup") == pytest.approx(fitted, abs=0.005)

    def turn_the_wheel():
        page.locator("#leaflet").click(position={"x": 100, "y": 100})
        page.mouse.wheel(0, -1000)

    zooms = [
        lambda: press(page, "-"),
        lambda: click(page.locator("#zoom-in")),
        lambda: click(page.locator("#zoom-out")),
    ]
    for zoom in zooms if is_phone(page) else [*zooms, turn_the_wheel]:
        zoom()
        expect(scale).not_to_have_text(fitted_scale)
        drawn(page)
        click(page.locator("#fit"))
        assert where(page, "pickup") == pytest.approx(fitted, abs=0.005)


def test_the_map_shows_that_it_has_the_focus(one_match, open_report):
    page = open_report(one_match)
    tab_to(page, "leaflet")
    box = page.locator("#leaflet").bounding_box()

    picture = imread(io.BytesIO(page.screenshot(clip=box)))

    height, width, _ = picture.shape
    for line in (picture[height // 2], picture[:, width // 2]):
        for edge in (line[:3], line[-3:]):
            assert "#1a66d2" in map(to_hex, edge)


@on_each_screen
def test_tab_reaches_and_leaves_every_control_in_both_directions(two_pages_of_matches, open_report):
    page = open_report(two_pages_of_matches)
    press(page, "Tab", "Enter")
    stops = [
        *("search", "Matches 120", "Unserved 1", "Rider", "Driver", "Pickup", "In car", "Detour km", "Price"),
        *("r0 d0 07:00 1 0.00 7.00", "Next page", "leaflet", "zoom-in", "zoom-out", "fit", "clear"),
        "price_below_minimum",
    ]

    assert tab_to(page, stops[-1]) == stops[1:]
    assert tab_to(page, stops[0], "Shift+Tab") == stops[-2::-1]


@on_each_screen
def test_the_focus_is_handed_on_when_its_control_goes_away(two_pages_of_matches, open_report):
    page = open_report(two_pages_of_matches)
    press(page, "Tab", "Enter")

    tab_to(page, "Next page")
    press(page, "Enter")
    assert (focused(page), page.locator("#matches tbody tr").count()) == ("Previous page", 20)
    press(page, "Space")
    assert (focused(page), page.locator("#matches tbody tr").count()) == ("Next page", 100)

    tab_to(page, "clear")
    press(page, "Enter")
    assert focused(page) == "hint"

    assert tab_to(page, "price_below_minimum") == ["price_below_minimum"]
    press(page, "Enter")
    assert focused(page) == "pat price below minimum 07:00 1.00"
    press(page, "Enter")
    assert page.inner_text("h3") == "Rider pat has no match"
    assert focused(page).startswith("pat ")


@on_each_screen
def test_the_table_searches_sorts_and_turns_pages_by_keyboard(two_pages_of_matches, open_report):
    page = open_report(two_pages_of_matches)
    assert page.inner_text("#matches .count") == "1–100 of 120"  # noqa: RUF001

    tab_to(page, "Rider")
    press(page, "Enter", "Space")
    assert texts(page, "#matches td:first-child")[:2] == ["r119", "r118"]
    tab_to(page, "Price")
    press(page, "Tab", "End", "ArrowUp")
    assert focused(page).startswith("r1 d1 ")
    press(page, "Control+Home")  # The browser's own, for the top of the page.
    assert page.inner_text("h3") == "Driver d1 takes rider r1"
    assert page.locator("#matches tbody tr").count() == 20
    assert where(page, "rider_trip")  # Its other legs have no length.

    page.reload()
    expect(page.locator("h3")).to_have_text("Driver d1 takes rider r1")
    press(page, "Escape")
    assert not page.is_visible("#choice")
    tab_to(page, "search")
    page.keyboard.type("D7x7")
    assert page.inner_text("#matches .count") == "None found"
    press(page, "Enter", "ArrowLeft", "Backspace")
    assert not page.is_visible("#choice")
    assert texts(page, "tbody td") == ["r77", "d77", "08:17", "1", "0.00", "7.00"]
    press(page, "Enter")
    assert page.inner_text("h3") == "Driver d77 takes rider r77"

    press(page, "Escape")
    assert (page.input_value("#search"), page.is_visible("#choice")) == ("", True)
    assert texts(page, ".tabs button") == ["Matches 120", "Unserved 1"]
    press(page, "Escape")
    assert not page.is_visible("#choice")


def test_ids_and_names_are_text(db, load, sql, report):
    # A road's name is those of its two ends.
    town = Town(dict(zip(MARKUP[:2], STREET.junctions.values(), strict=False)), [(*MARKUP[:2], 1000, False, "")])
    load(town)
    sql("UPDATE uroad_private.network SET source = %s, attribution = %s", MARKUP[1], MARKUP[0])
    db.add_drivers([town.driver(text, MARKUP[:2], departs=n) for n, text in enumerate(MARKUP)])
    db.add_riders([town.rider(text, MARKUP[:2], earliest=n, latest=n) for n, text in enumerate(MARKUP)])
    db.add_riders([town.rider(f"{MARKUP[1]}!", MARKUP[1::-1], price=0)])
    db.match(as_of=AS_OF)
    page = report()

    assert sorted(texts(page, "#matches td:nth-child(-n + 2)")) == sorted(MARKUP * 2)
    assert page.inner_text("#credit") == MARKUP[0]
    assert MARKUP[1] in page.inner_text(".heading")
    for text in MARKUP:
        search(page, text, paste=True)
        press(page, "Enter")
        assert texts(page, "h3 bdi") == [text, text]
    assert texts(page, ".where") == [f"near {MARKUP[0]}{MARKUP[1]}"] * 4
    search(page, f"{MARKUP[1]}!", paste=True)
    press(page, "Enter")
    pin = page.locator(".map-pin").first.bounding_box()
    page.mouse.move(pin["x"], pin["y"])
    expect(page.locator(".leaflet-tooltip")).to_have_text(f"{MARKUP[1]}!")
    assert texts(page, "h3 bdi, #unserved td:first-child") == [f"{MARKUP[1]}!"] * 2
    assert (page.locator("img").count(), page.locator("script").count()) == (0, 3)
    assert page.title() == "Run 1 · Uroad DB"


def test_a_dry_run_then_erased_then_purged(db, requests, uroad, report):
    db.match(as_of=AS_OF, dry_run=True)
    page = report()
    choose(page)
    assert "booked nobody and stored no routes" in notes(page)
    assert texts(page, ".when b") == ["07:05:00", "07:06:30", "07:10:30", "07:12:00"]
    assert "not booked" in page.inner_text("#choice")
    assert "the lines are straight" in page.inner_text("#choice")
    assert where(page, "pickup")[0] < 0.2 < 0.8 < where(page, "return")[0]

    uroad("erase", "--driver", "dan")
    page = report()
    assert "lack 1 pair whose requests were erased" in notes(page)
    assert "Driving saved" not in page.inner_text("#totals")

    uroad("purge", "--older-than-days", 0)
    page = report()
    assert "was purged" in notes(page)
    assert texts(page, "#reasons li") == ["The reason was purged. 1 100%"]


def test_a_booking_declined_and_purged_then_erased(db, requests, uroad, report):
    db.match(as_of=AS_OF)
    db.decline(1, by="rider")
    uroad("purge", "--older-than-days", 0)
    page = report()
    choose(page)
    assert "1 booking ended after the run" in notes(page)
    assert "was purged" in notes(page)
    assert texts(page, ".badge") == ["declined", "match 1 in car 1, declined by the rider"]
    assert where(page, "return")

    uroad("erase", "--rider", "rae")
    uroad("erase", "--rider", "pat")
    page = report()
    choose(page)
    assert "The map lacks 1 match in cars with erased locations" in notes(page)
    assert "The map lacks 1 unserved rider whose locations were erased" in notes(page)
    assert texts(page, ".where") == [""] * 4
    assert [where(page, colour) for colour in COLOURS] == [None] * 5


def test_runs_with_nobody_and_with_no_match(db, street, report):
    db.match(as_of=AS_OF)
    db.add_drivers([street.driver("dan", "AB", arrives=1)])
    db.add_riders([street.rider("rae", "GH")])
    db.match(as_of=AS_OF)

    page = report("--run", 1)
    assert notes(page) == "No riders and no drivers took part in this run."
    assert "There were no pairs to try." in page.inner_text("#funnel")
    page = report()
    assert texts(page, "#totals div")[0] == "Riders matched 0 of 1, or 0%"
    assert texts(page, "#reasons li b") == ["1"]
    assert page.inner_text("#prices .empty") == "There is no match to show."
    assert page.is_visible("#unserved")


def test_a_replaced_network_keeps_its_own_routes_and_time_zone(db, requests, uroad, report, tmp_path):
    db.match(as_of=AS_OF)
    uroad("routes")
    db.load_network(STREET.write(tmp_path / "newer"), timezone="Europe/Paris")
    page = report()
    choose(page)

    assert "network has been replaced" in notes(page)
    assert page.inner_text("#credit").startswith("Roads from town")
    assert texts(page, ".when b")[0] == "07:05:00"
    assert where(page, "pickup")[0] < 0.2 < 0.8 < where(page, "return")[0]

    uroad("erase", "--rider", "rae")  # The last of the old roads go with the route.
    assert report().inner_text("#credit") == "Roads from town"


def test_an_analyst_makes_do_without_routes(db, requests, dsn, sql, report, monkeypatch):
    db.match(as_of=AS_OF, router="pgrouting")
    monkeypatch.setattr(report_facts, "MAX_ROADS", 3)
    page = report("--dsn", make_conninfo(dsn, options=ANALYST))

    assert "No route is stored for 1 booking" in notes(page)
    assert "only the 3 main stretches" in notes(page)
    assert sql("SELECT has_routes FROM uroad.runs") == [{"has_routes": False}]
    assert "No route" not in notes(report())
    assert sql("SELECT has_routes FROM uroad.runs") == [{"has_routes": True}]


def test_refusals_leave_no_file(db, street, uroad, tmp_path):
    assert "No run has finished" in uroad("report", "-o", tmp_path / "run.html", status=1).stderr
    db.match(as_of=AS_OF)
    assert "no run 9" in uroad("report", "-o", tmp_path / "run.html", "--run", 9, status=1).stderr
    assert "Cannot write" in uroad("report", "-o", tmp_path / "missing" / "run.html", status=1).stderr
    assert "not a date" in uroad("report", "-o", tmp_path / "run.html", "--date", "soon", status=1).stderr
    assert "either" in uroad("report", "-o", tmp_path / "run.html", "--date", "today", "--run", 1, status=2).stderr
    assert [path.name for path in tmp_path.iterdir()] == ["town"]


@pytest.mark.parametrize(
    ("values", "filled"),
    [("0 0", {"0": 2}), ("0.29 0.3 0.39 1.5", {"0.2": 1, "0.3": 2, "1.5": 1}), ("1 16000", {"0": 1, "16000": 1})],
)
def test_a_value_on_an_edge_falls_in_the_bin_above(values, filled):
    bins = summary.histogram([Decimal(value) for value in values.split()])["bins"]
    assert {one["low"]: one["count"] for one in bins if one["count"]} == {Decimal(low): n for low, n in filled.items()}
