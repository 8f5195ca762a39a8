import psycopg
import pytest

from tests.support.service import booked, driver, insertion, rider


def test_an_application_submits_a_round_trip_and_keeps_two_people_apart(db, dsn, street, intake):
    def submit(request):
        text, *values = insertion(request)
        intake.execute(text, values)

    submit(driver("in", "AH", person_id="dee", seats=2, community="campus"))
    submit(driver("out", "HA", 300, person_id="eve", community="campus"))
    for name, trip, earliest in (("there", "BG", 0), ("back", "GB", 300)):
        submit(rider(name, trip, earliest, earliest + 9, person_id="ann", round_trip_id="work", community="campus"))
    db.match()
    match_id = {match["rider_id"]: match["match_id"] for match in db.matches()}

    declined = intake.execute("SELECT * FROM uroad.keep_apart('eve', 'ann') AS declined (match_id)").fetchall()

    assert declined == [{"match_id": match_id["back"]}]
    assert booked(dsn) == [("there", "in")]
    with pytest.raises(psycopg.errors.InvalidParameterValue, match="two different people"):
        intake.execute("SELECT uroad.keep_apart('ann', 'ann')")
