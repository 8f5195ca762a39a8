"""Machines that cannot run the distance index."""

import os
import platform
import shutil
import subprocess
import sys

import pytest

from tests.support.service import booked, driver, rider
from uroad_db.routing import stored_index
from uroad_db.routing.stored_index import why_index_cannot_run

LACKS_AVX2 = "The distance index needs a processor with AVX2, which this one lacks."


def python(dsn, *arguments, emulator=()):
    command = [*emulator, sys.executable, *arguments]
    done = subprocess.run(command, capture_output=True, text=True, env=os.environ | {"UROAD_DSN": dsn})
    assert done.returncode == 0, done.stderr
    return done


@pytest.fixture
def indexed(street, db):
    assert db.build_index()
    db.add_drivers([driver("d")])
    db.add_riders([rider("r")])


@pytest.mark.skipif(not shutil.which("qemu-x86_64") or platform.machine() != "x86_64", reason="needs qemu-user")
@pytest.mark.slow
def test_the_processor_itself_is_asked(street, dsn):
    said = python(dsn, "-m", "uroad_db", "network", "index", emulator=["qemu-x86_64", "-cpu", "IvyBridge"])
    assert LACKS_AVX2 in said.stderr and said.stdout == "No index was built.\n"


def test_a_run_falls_back_to_pgrouting_without_importing_the_library(indexed, dsn, sql):
    without_it = "import sys; sys.modules['routingkit_cch'] = None; from uroad_db.cli import main; main()"

    said = python(dsn, "-c", without_it, "match")

    assert said.stderr.count("routingkit-cch, which is not installed") == 1
    assert booked(dsn) == [("r", "d")] and sql("SELECT router FROM uroad.runs") == [{"router": "pgrouting"}]


@pytest.fixture
def lose_avx2(monkeypatch):
    monkeypatch.setattr(platform, "machine", lambda: "x86_64")
    return lambda: monkeypatch.setattr(stored_index, "_has_avx2", lambda: False)


def test_no_index_is_built_and_a_program_is_told_once(street, db, uroad, lose_avx2, caplog):
    lose_avx2()

    said = uroad("network", "index", "--format", "json")

    assert LACKS_AVX2 in said.stderr and said.stdout == '{"has_index": false}\n'
    assert not db.build_index() and not db.build_index() and caplog.text.count(LACKS_AVX2) == 1


def test_what_needs_the_index_is_refused_and_the_doctor_says_why(indexed, uroad, lose_avx2, tmp_path):
    lose_avx2()

    assert LACKS_AVX2 in uroad("match", "--router", "index", status=1).stderr
    assert LACKS_AVX2 in uroad("bench", "-o", tmp_path / "bench", status=1).stderr
    assert LACKS_AVX2 in uroad("doctor", "--format", "csv").stdout


def test_a_package_that_does_not_load_is_named_with_its_error(monkeypatch, tmp_path):
    (tmp_path / "routingkit_cch.py").write_text("raise ImportError('GLIBC_2.34 not found')")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.delitem(sys.modules, "routingkit_cch", raising=False)
    assert "does not load: GLIBC_2.34 not found" in why_index_cannot_run()
