"""The pages about the SQL interface say what the database does."""

import re
import runpy
from decimal import Decimal
from pathlib import Path

from tests.support.manual import questions
from tests.support.towns import at

ROOT = Path(__file__).parents[2]
ANSWERS = {
    "Why did this run leave riders over?": [
        ("candidates_taken", 1),
        ("no_driver_at_that_time", 1),
        ("price_below_minimum", 1),
    ],
    "What would have got this rider a candidate?": [("d4", "raise the price to 1.00")],
    "Why could this driver not take this rider?": [("max_price", -3, "money")],
    "Where did this rider's drivers drop out?": [("assign", 1), ("chosen", 1), ("euclid", 1), ("time", 1)],
    "Who got the drivers that this rider could have had?": [("d1", "bob")],
    "How much does each stage prune?": [
        ("time", Decimal("16.7")),
        ("euclid", 75),
        ("pickup", 0),
        ("return", 0),
        ("assign", 40),
    ],
    "Who pays more so that others can ride?": [("ann", 5, 3, 2)],
    "Which roads do the carpools crowd?": [(road, at(0).replace(tzinfo=None), 3) for road in ("BC", "CD", "DE")],
    "Is that road load complete?": [],
}


def page(name):
    return (ROOT / "docs" / name).read_text(encoding="utf-8")


def test_each_question_has_a_query_that_answers_it(story, analyst, sql):
    queries = questions("About one run")

    def answer(question):
        return [tuple(row.values()) for row in analyst.execute(queries[question])]

    assert {question: answer(question) for question in queries} == ANSWERS
    sql("DELETE FROM uroad_private.route WHERE match_id = 1")
    assert answer("Is that road load complete?") == [(2,)]


def test_the_reference_has_not_drifted(dsn, monkeypatch, capsys):
    monkeypatch.setenv("UROAD_DSN", dsn)

    runpy.run_path(str(ROOT / "scripts" / "sql-reference"), run_name="__main__")

    assert page("sql-reference.md") == capsys.readouterr().out, "Regenerate it: see scripts/sql-reference."


def test_every_reason_is_documented(rows):
    [(wording,)] = rows("SELECT pg_get_functiondef('uroad_private.explanation'::regproc)")
    section = page("results.md").split("## ")[1]

    assert set(re.findall(r"^\| `(\w+)` \| [A-Z`]", section, re.MULTILINE)) == set(re.findall(r"WHEN '(\w+)'", wording))
