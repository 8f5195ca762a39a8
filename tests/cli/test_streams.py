"""Standard streams that are closed, full, or no longer read."""

import os
import subprocess
import sys

import pytest

from tests.support.towns import AS_OF


@pytest.fixture
def shell(dsn):
    def run(command, **streams):
        done = subprocess.run(
            ["sh", "-c", f'exec "$0" -m uroad_db {command}', sys.executable],
            env={name: value for name, value in os.environ.items() if name != "PYTHONUNBUFFERED"} | {"UROAD_DSN": dsn},
            text=True,
            **{"stdout": subprocess.PIPE, "stderr": subprocess.PIPE} | streams,
        )
        assert "Traceback" not in (done.stderr or "") and "Exception" not in (done.stderr or ""), done.stderr
        return done

    return run


def test_with_output_closed_the_work_is_still_done(street, db, sql, shell):
    db.add_drivers([street.driver("d", "AH")])
    db.add_riders([street.rider("r", "BC")])
    for command in (f"match --as-of '{AS_OF}' <&- >&- 2>&-", "status >&-", "export matches >&-", "--help >&-"):
        assert shell(command).returncode == 0
    assert sql("SELECT rider_id FROM uroad.matches") == [{"rider_id": "r"}]


def test_with_standard_error_closed_notices_stay_out_of_the_results(street, shell):
    assert shell("match --format json 2>&-").stdout.startswith("{")


def test_a_closed_input_is_refused(street, shell):
    done = shell("riders import - <&-")
    assert done.returncode == 1 and "Standard input is closed" in done.stderr


@pytest.mark.skipif(sys.platform != "linux", reason="needs /dev/full")
@pytest.mark.parametrize("command", ["--help", "config list --format csv"])
def test_a_full_disk_is_reported_once(shell, command):
    done = shell(f"{command} >/dev/full")
    assert done.returncode == 1 and done.stderr.count("No space left") == 1


def test_a_reader_that_has_left_ends_results_quietly_and_stops_no_work(street, sql, shell):
    reading, writing = os.pipe()
    os.close(reading)
    done = shell("config list --format csv", stdout=writing)
    assert (done.returncode, done.stderr) == (1, "")
    assert shell("match", stderr=writing).returncode == 0
    assert sql("SELECT status FROM uroad.runs") == [{"status": "done"}]
    os.close(writing)
