import json

import numpy as np

from tests.support.towns import at, write_requests
from uroad_db.travel.regression import Trips, errors, fit_percents, held_out_errors

RUSH = np.tile([100] * 7 + [60, 50, 70] + [90] * 6 + [65, 55, 75] + [100] * 5, 7)


def timed_trips(rng, count, percents=RUSH, noise=0.0, hours=(0, 120)):
    """Driven second by second, so that nothing here shares the fit's arithmetic."""
    starts_s, clear_s = rng.integers(hours[0] * 3600, hours[1] * 3600, count), rng.integers(600, 3000, count)
    covered_s = np.cumsum(np.repeat(np.tile(percents, 2), 3600)) / 100
    taken_s = np.searchsorted(covered_s, covered_s[starts_s] + clear_s) - starts_s
    return Trips(starts_s / 3600, taken_s / 3600 * np.exp(rng.normal(0, noise, count)), clear_s / 3600)


def test_exact_trips_give_the_traffic_back_though_they_cross_hours():
    assert np.abs(fit_percents(timed_trips(np.random.default_rng(1), 1000)) - RUSH).max() <= 1


def test_a_tenth_of_trips_with_long_halts_hardly_move_the_fit():
    trips = timed_trips(np.random.default_rng(2), 2000, noise=0.05)
    trips.taken_h[::10] *= 3

    assert np.abs(fit_percents(trips) / RUSH - 1).max() < 0.06


def test_thin_hours_lean_on_their_neighbours():
    trips = timed_trips(np.random.default_rng(3), 40, np.full(168, 80), noise=0.15)

    assert 68 < fit_percents(trips).min() <= fit_percents(trips).max() < 92


def test_weekends_get_their_own_hours_only_with_enough_trips():
    week = np.r_[RUSH[:120], np.full(48, 100)]
    many, few = (timed_trips(np.random.default_rng(4), count, week, hours=(0, 168)) for count in (2000, 150))

    assert np.abs(fit_percents(many) - week).max() <= 2
    assert (fit_percents(few)[:24] == fit_percents(few)[-24:]).all()


def test_the_reported_error_is_not_that_of_the_trips_that_were_fitted():
    trips = timed_trips(np.random.default_rng(5), 50, noise=0.15)

    assert np.abs(held_out_errors(trips)).mean() > 1.1 * np.abs(errors(trips, fit_percents(trips))).mean()


def test_the_command_names_unused_rows_and_stores_the_rest(uroad, sql, street, tmp_path):
    def trip(ends, minutes, hour=0):
        places = {name: value for name, value in street.driver("", ends).items() if name.endswith(("lon", "lat"))}
        return places | {"departs_at": at(60 * hour), "minutes": minutes}

    rows = [trip("AA", 5), trip("AF", 0), trip("AF", 1), trip("AF", "soon"), trip("AF", 24) | {"origin_lon": 0}]
    rows.append(trip("AF", 24) | {"departs_at": "0001-01-01T00:00Z"})
    log = write_requests(tmp_path / "log.csv", rows + [trip("AF", 24, hour) for hour in range(12)])

    uroad("traffic", "fit", "--check", log)
    assert sql("SELECT DISTINCT percent FROM uroad.traffic") == [{"percent": 100}]
    done = uroad("traffic", "fit", log, "--format", "json")

    fit = json.loads(done.stdout)
    assert (fit["trips"], fit["unused_rows"], fit["mean_error_percent"]) == (12, 6, 0)
    assert all(f"line {line}: " in done.stderr for line in range(2, 8))
    assert sql("SELECT DISTINCT percent FROM uroad.traffic") == [{"percent": 50}]
    assert "needs 10" in uroad("traffic", "fit", write_requests(log, rows), status=1).stderr


def test_a_fit_that_is_worse_than_none_is_not_stored(uroad, sql, street, tmp_path):
    places = {name: value for name, value in street.driver("", "AH").items() if name.endswith(("lon", "lat"))}
    clock_minutes = (5, 9, 14, 21, 27, 33, 38, 44, 51, 58)
    rows = [places | {"departs_at": at(60 + minute), "minute": minute, "duration": 1260} for minute in clock_minutes]
    log = write_requests(tmp_path / "log.csv", rows)
    uroad("traffic", "import", "-", stdin="hour,percent\n3,90\n")
    before = sql("TABLE uroad.traffic")

    assert "worse than none" in uroad("traffic", "fit", log, "--column", "minutes=minute", status=1).stderr
    assert "would not be stored" in uroad("traffic", "fit", log, "--column", "minutes=minute", "--check").stderr
    assert sql("TABLE uroad.traffic") == before

    uroad("traffic", "fit", log, "--column", "seconds=duration")
    assert sql("SELECT DISTINCT percent FROM uroad.traffic") == [{"percent": 80}]
