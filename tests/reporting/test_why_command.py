import csv
import json

from tests.support.towns import AS_OF, draw


def test_an_unmatched_rider_gets_the_reason_the_funnel_and_the_changes(story, uroad):
    told = uroad("why", "eve").stdout

    assert "In run 2, rider eve was not matched (price_below_minimum)." in told
    assert "4 in the run, 4 after time, 0 after euclid" in told
    assert " ".join(told.splitlines()[8].split()) == "d4 raise the price to 1.00 1.00 2027-03-01 09:00:00-08:00"
    assert "would have given another candidate" in uroad("why", "dee").stdout
    assert "In dry run 1, rider eve was matched with driver d4." in uroad("why", "eve", "--run", 1).stdout


def test_a_pair_gets_a_verdict_and_each_rule(story, uroad):
    assert "were a candidate, and were chosen" in uroad("why", "ann", "d2").stdout
    assert "but the driver went to rider bob" in uroad("why", "ann", "d1").stdout
    verdict, _, _, *rules = uroad("why", "eve", "d4").stdout.splitlines()
    assert verdict == "In run 2, rider eve and driver d4 were not a candidate."
    assert [rule.split()[:2] + rule.split()[-2:] for rule in rules if " no " in rule] == [
        ["max_price", "no", "-0.10", "money"]
    ]


def test_programs_get_json_and_csv(story, uroad):
    rider = json.loads(uroad("why", "eve", "--format", "json").stdout)
    pair = json.loads(uroad("why", "dee", "d1", "--format", "json").stdout)
    [first_miss, *_] = csv.DictReader(uroad("why", "eve", "--format", "csv").stdout.splitlines())

    assert (rider["reason"], rider["nearest_misses"][0]["new_max_price"]) == ("price_below_minimum", 1)
    assert (pair["candidate"], pair["chosen"], pair["driver_given_to"], len(pair["rules"])) == (True, False, "bob", 5)
    assert first_miss["suggestion"] == "raise the price to 1.00"


def test_with_no_drivers_no_change_is_suggested(db, street, uroad):
    db.add_riders([street.rider("r", "AB")])
    assert "took no part in any run" in uroad("why", "r", status=1).stderr
    db.match(as_of=AS_OF)

    assert "No change of price or times" in uroad("why", "r").stdout


def test_a_refusal_still_gives_the_stored_reason(story, uroad, load):
    assert 'There is no rider "nobody"' in uroad("why", "nobody", status=1).stderr
    assert "There is no run 9" in uroad("why", "ann", "--run", 9, status=1).stderr

    load(draw("A---B---C"))
    refusal = uroad("why", "eve", status=1).stderr
    assert "network has been replaced" in refusal and "price_below_minimum" in refusal

    uroad("purge", "--older-than-days", 0)
    refusal = uroad("why", "eve", status=1).stderr
    assert "was purged" in refusal and "price_below_minimum" in refusal
    assert "was matched with driver d2" in uroad("why", "ann").stdout
