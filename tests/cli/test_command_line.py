import os
import subprocess
import sys
import tempfile
from pathlib import Path

import click
import pytest

from tests.support.commands import all_commands
from tests.support.towns import AS_OF
from uroad_db.cli.shared import Between

MANUAL = (Path(__file__).parents[2] / "docs" / "commands.md").read_text()


def test_help_imports_nothing_heavy():
    imports = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "uroad_db", "--help"], capture_output=True, text=True, check=True
    ).stderr
    loaded = {line.rpartition("|")[2].strip().partition(".")[0] for line in imports.splitlines()}
    assert "click" in loaded
    assert not loaded & {"scipy", "sqlalchemy", "numpy", "psycopg", "tqdm"}


@pytest.mark.parametrize("name", all_commands())
def test_each_command_and_option_has_help_and_is_in_the_manual(name):
    command = all_commands()[name]
    assert command.help
    assert all(option.help for option in command.params if option.param_type_name == "option")
    assert f"`{name}" in MANUAL


@pytest.mark.parametrize(
    "arguments",
    [
        ["mtach"],
        ["match", "--router", "teleport"],
        ["match", "--jobs", "0"],
        ["network", "load"],
        ["network", "load", "x", "--bbox", "1,2,3"],
        ["quote", "--from", "nan,0", "--to", "0,0"],
        ["riders", "import", "x", "--column", "no-equals-sign"],
        ["generate", "--hours", "nan"],
        ["erase"],
    ],
    ids=" ".join,
)
def test_wrong_usage_exits_with_2(arguments, uroad):
    assert "Usage:" in uroad(*arguments, status=2).stderr


@pytest.mark.parametrize("given", ["nan", "-NaN", "inf", "-1"])
def test_a_range_of_floats_refuses(given):
    assert Between(0, 10).convert("2.5", None, None) == 2.5
    with pytest.raises(click.BadParameter):
        Between(0, 10).convert(given, None, None)


@pytest.mark.parametrize("given", ["nan", "inf", "-inf"])
def test_no_option_takes_a_float_that_is_not_finite(given):
    options = [option for command in all_commands().values() for option in command.params]
    floats = [option for option in options if isinstance(option.type, click.types.FloatParamType | Between)]
    assert "interval" in {option.name for option in floats}
    for option in floats:
        with pytest.raises(click.BadParameter):
            option.type.convert(given, None, None)


def test_a_failed_connection_gives_its_cause_and_then_one_line_of_advice(uroad):
    with tempfile.TemporaryDirectory() as folder:  # The path of a socket must be short.
        cause, advice = uroad("status", "--dsn", f"host={folder}", status=1).stderr.splitlines()

    assert cause.endswith("failed: No such file or directory")
    assert advice.startswith("Check that the server runs")


def test_each_missing_step_names_the_command_that_takes_it(uroad, new_database, tmp_path):
    assert "Cannot connect" in uroad("match", "--dsn", f"host={tmp_path}", status=1).stderr
    assert "`uroad init`" in uroad("--dsn", new_database(), "match", status=1).stderr
    for command in (["match"], ["network", "index"], ["network", "info"], ["generate", "-o", tmp_path], ["bench"]):
        assert "`uroad network load PATH`" in uroad(*command, status=1).stderr


def test_a_senseless_as_of_is_refused(street, uroad):
    for as_of in ("yesterday-ish", "03/04/2027 07:00", "2027-03-14 02:30", ""):
        assert "--as-of" in uroad("match", "--as-of", as_of, status=1).stderr


def test_text_survives_an_ascii_locale(street, db, dsn, uroad):
    db.add_riders([street.rider("Zoë", "AB")])
    db.match(as_of=AS_OF)
    command = [sys.executable, "-m", "uroad_db", "--dsn", dsn, "export", "unmatched", "--format", "csv"]
    done = subprocess.run(command, env=os.environ | {"PYTHONIOENCODING": "ascii"}, capture_output=True, check=True)
    assert ",Zoë," in done.stdout.decode()
    assert "not valid text" in uroad("riders", "cancel", "Zo\udceb", status=1).stderr
