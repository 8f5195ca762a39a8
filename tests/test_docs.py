"""The manual's examples run, and its links lead somewhere."""

import os
import re
import subprocess
import sys
from datetime import datetime, time
from pathlib import Path

import pytest

from tests.support.towns import STREET, ZONE, Town, at, write_requests

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def example(page, language):
    return re.search(f"```{language}\n(.*?)```", (ROOT / "docs" / page).read_text(), re.S)[1]


def test_the_python_example(dsn, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("UROAD_DSN", dsn)
    STREET.write(Path("roads"))
    today = datetime.combine(datetime.now().astimezone().date(), time(7), ZONE)
    any_time_soon = {"departs_by": at(50 * 60, today), "arrives": 51 * 60, "start": today}  # Midnight may pass.
    write_requests(Path("drivers.csv"), [STREET.driver("d1", "AH", **any_time_soon)])
    exec(example("python.md", "python"))
    assert capsys.readouterr().out == "007 d1 3.67\n"  # From B to two thirds of the way between E and F.


def test_the_sql_example(load, sql):
    load(Town({"A": (-118.2437, 34.0522), "B": (-118.4912, 34.0195)}, [("A", "B", 25_000, False, "primary")]))
    sql(example("requests.md", "sql"))
    assert sql("SELECT rider_id, status FROM uroad.riders") == [{"rider_id": "007", "status": "open"}]


def test_the_staff_list_example(street, uroad):
    uroad("commuters", "import", "-", stdin=example("commuters.md", "csv"))
    uroad("commuters", "plan", "--date", "2027-03-01")
    assert "Matched 2 of 2" in uroad("match", "--as-of", "2027-03-01T00:00").stdout


@pytest.mark.slow
def test_the_readmes_staff_example_books_rides_that_are_still_to_come(street, dsn, sql, tmp_path):
    [script] = (code for code in re.findall("```sh\n(.*?)```", PAGES[0].read_text(), re.S) if "--staff" in code)
    environment = os.environ | {"UROAD_DSN": dsn, "PATH": f"{Path(sys.executable).parent}:{os.environ['PATH']}"}
    environment["TZ"] = ZONE.key

    subprocess.run(["bash", "-e", "-c", script.replace("300", "12")], cwd=tmp_path, env=environment, check=True)

    assert sql("SELECT bool_and(pickup_at > now()) AS to_come FROM uroad.matches") == [{"to_come": True}]
    assert (tmp_path / "cars.xlsx").exists()


def test_the_manual_gives_each_setting_its_default(sql):
    manual = (ROOT / "docs" / "commands.md").read_text()
    listed = dict(re.findall(r"^\| `(\w+)` \| ([\d,.]+|flat) \|", manual, re.M))
    defaults = {row["name"]: row["default_text"] for row in sql("TABLE uroad.settings")}
    assert {name: value.replace(",", "") for name, value in listed.items()} == defaults


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_to_files_and_headings(page):
    assert page.name == "README.md" or f"(docs/{page.name})" in PAGES[0].read_text()
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text()):
        linked = page.parent / target if target else page
        assert linked.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", linked.read_text(), re.M)
            assert anchor in {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}
