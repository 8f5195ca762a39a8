-- Frees the old row versions, and renews the planner's samples of what was rounded. It waits for any other VACUUM.
VACUUM (ANALYZE, INDEX_CLEANUP on, TRUNCATE false)
    request, commuter, booking, car, passenger, engagement, route, run, run_rider, candidate
