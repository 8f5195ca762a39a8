-- Only for a benchmark's scratch database.
TRUNCATE request, run, run_stage, run_rider, run_block, candidate, car, passenger, engagement, seen, booking, route,
    commuter, day_off, planned_request, setting, traffic
RESTART IDENTITY
