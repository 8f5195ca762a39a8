import io
import re
import sys
import time

import pytest

from tests.support.service import driver, rider
from tests.support.towns import write_requests
from uroad_db import feedback
from uroad_db.feedback import TerminalFeedback, one_line


class Terminal(io.StringIO):
    def isatty(self):
        return True


def visible(written):
    """The lines that a terminal is left showing."""
    lines = []
    for line in written.split("\n"):
        shown = ""
        for stroke in line.split("\r"):
            shown = stroke + shown[len(stroke) :]
        lines.append(shown.rstrip())
    return lines


def test_quick_work_is_silent(capsys, monkeypatch):
    monkeypatch.setattr(feedback, "QUIET_S", 3600)
    with TerminalFeedback().progress("Snapping", 10, "rows") as advance:
        advance(5)
    assert capsys.readouterr().err == ""


@pytest.mark.parametrize(
    ("total", "line"), [(4000, "a\\nb: 25%, 1,000 of 4,000 rows\n"), (None, "a\\nb: 1,000 rows\n")]
)
def test_a_log_gets_whole_lines(capsys, monkeypatch, total, line):
    monkeypatch.setattr(feedback, "QUIET_S", 0)
    with TerminalFeedback().progress("a\nb", total, "rows") as advance:
        advance(1000)
    assert capsys.readouterr().err == line


def test_a_terminal_gets_a_bar_that_makes_way_for_notices_and_leaves_nothing(monkeypatch):
    monkeypatch.setattr(feedback, "QUIET_S", 0)
    monkeypatch.setattr(sys, "stderr", screen := Terminal())
    terminal = TerminalFeedback()
    with terminal.progress("Snapping", 4, "rows") as advance:
        advance(1)
        assert visible(screen.getvalue())[0].startswith("Snapping: 25% |#")
        terminal.notify("Note.")
        advance(1)
    assert visible(screen.getvalue()) == ["Note.", ""]


def test_the_time_left_shows_once_it_is_known(monkeypatch):
    monkeypatch.setattr(feedback, "QUIET_S", 0)
    monkeypatch.setattr(sys, "stderr", screen := Terminal())
    with TerminalFeedback().progress("Snapping", 4, "rows") as advance:
        for done in (1, 0, 1):
            advance(done)
            time.sleep(0.21)  # A bar is redrawn at most five times a second.
    assert "?" not in screen.getvalue()
    assert re.search(r"2 of 4 rows, \d\d:\d\d left", screen.getvalue())


def test_users_text_stays_on_one_line():
    assert one_line("Zoë\n\r\x1b[2J\u2028 7") == "Zoë\\n\\r\\x1b[2J\\u2028 7"


def test_an_id_in_a_refusal_from_the_database_stays_on_one_line(uroad):
    refusal = uroad("riders", "cancel", "a\nError: b", status=1).stderr
    assert refusal.count("\n") == 1 and "a\\nError: b" in refusal


def test_no_command_lets_an_id_start_a_line(street, db, uroad, tmp_path):
    forged = "\nError: forged"
    car, served, rival, late = (name + forged for name in ("car", "served", "rival", "late"))
    drivers = [driver(car), driver("slow" + forged, "AH", 0, 1)]
    riders = [rider(served, "BG"), rider(rival, "BG"), rider(late, "HA")]
    said = [
        uroad("drivers", "import", write_requests(tmp_path / "drivers.csv", drivers)),
        uroad("riders", "import", write_requests(tmp_path / "riders.csv", riders)),
    ]
    assert db.match().matched == 1
    said += [uroad("why", who, *pair) for who in (served, rival, late) for pair in ([], [car])]
    said += [uroad("export", "matches", "--format", "table"), uroad("riders", "cancel", rival)]
    said += [uroad("erase", "--person", forged, status=1), uroad("why", "nobody" + forged, status=1)]

    assert [each.output for each in said if forged in each.output] == []
    assert [each.output for each in said if "\\nError: forged" not in each.output] == [said[1].output]
