"""Matches riders to drivers, and books them. Start at run.py, which takes a run through these steps.

1. pool.py               Fixes which requests take part, and reads them into arrays.
2. candidate_search.py   Finds the candidates: the pairs of a rider and a driver that keep every rule.
     pruning.py            First rules out most pairs in SQL, by time and by straight-line distance,
     road_stages.py        and then measures the rest by road.
3. eligibility.py        Reads who may be booked, and the constraints between requests: overlaps and round trips.
4. cars/                 Lists the allowed cars: each candidate alone, and groups of riders who can share a driver.
5. solve/                Chooses the best set of those cars.
6. booking.py            Checks the choice under the booking lock, stores the cars, and books their riders.

run_record.py stores the run's own row and its candidates, and run_statistics.py the counts and reasons that explain
it. model.py has the arrays that the steps hand to each other, and rules.py the rules that they apply.

watch.py repeats runs, what_if.py replays past ones on other terms, and purge.py trims old ones.
"""
