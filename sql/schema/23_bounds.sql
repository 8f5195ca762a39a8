-- The bounds by which pruning (the stages `time` and `euclid`) drops pairs without a search on the roads. The query is
-- `prune` in sql/queries/matching.sql, and 80_why.sql repeats its test.
--
-- Pruning knows only straight lines, so it turns each limit on time into one on distance. No car is faster than the
-- fastest road in the fastest hour, or slower than the slowest road in the slowest hour. Say those are 100 and 20 km/h,
-- a driver leaves at 07:00 and must arrive by 07:30, and a rider's window is 07:06 to 07:12. Then:
--
--     the pickup leg is at least 2 km      or even the slowest car would come before 07:06
--     the pickup leg is at most 20 km      or even the fastest car would come after 07:12
--     the whole drive is at most 50 km     which is the driver's *range*
--
-- No candidate breaks these, so pruning never drops one. The stages `pickup` and `return` then decide exactly.
--
-- Speeds are metres an hour: a car covers that many centimetres in 36,000,000 microseconds.

-- How far a car goes at this speed in a duration, which must not be negative. To fit 64 bits the answer stops at
-- 2.5 million km, which is far beyond any route.
CREATE OR REPLACE FUNCTION uroad_private.driven_cm(time_us bigint, speed bigint) RETURNS bigint
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN least(time_us, 9000000000000000000 / speed) * speed / 36000000;

-- How far a car goes on the fastest road in so many ticks.
CREATE OR REPLACE FUNCTION uroad_private.covered_cm(t uroad_private.terms, ticks bigint) RETURNS bigint
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN div(ticks::numeric * t.top_speed, 36000000 * t.ticks_per_clear_us);

-- A lower bound on the time of a leg of this length: what it would take on the fastest road.
CREATE OR REPLACE FUNCTION uroad_private.least_time(t uroad_private.terms, length_cm bigint) RETURNS bigint
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN length_cm * (36000000 * t.ticks_per_clear_us / t.ticks_per_time) / t.top_speed;

-- An upper bound on a driver's whole drive, from their latest arrival and their limit on the detour.
CREATE OR REPLACE FUNCTION uroad_private.range_cm(
    t uroad_private.terms, first_departure_us bigint, arrives_by_us bigint, longest_drive_ticks bigint
) RETURNS bigint
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN least(
    uroad_private.driven_cm(arrives_by_us - first_departure_us, t.fastest_speed),
    uroad_private.covered_cm(t, longest_drive_ticks));

-- How much of a driver's range a rider's own trip and two stops use up.
CREATE OR REPLACE FUNCTION uroad_private.ride_cm(t uroad_private.terms, trip_time bigint) RETURNS bigint
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN uroad_private.covered_cm(t, uroad_private.service_ticks(t, trip_time));

-- A timestamp as a distance: what the odometer would show of a car that has gone at this speed since the run's as_of.
-- Each request's timestamps are converted once, and a pair's bounds on the pickup leg are then two subtractions:
--
--     at least    the rider's opens_cm  - the driver's last_cm     (both at the slowest speed)
--     at most     the rider's closes_cm - the driver's first_cm    (both at the fastest speed)
CREATE OR REPLACE FUNCTION uroad_private.odometer_cm(since_as_of_us bigint, leeway_us float8, speed bigint) RETURNS float8
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN (since_as_of_us + leeway_us) * (speed / 36000000::float8);

-- A rider's window is widened by half a microsecond, which is more than floating point can lose.
CREATE OR REPLACE FUNCTION uroad_private.window_cm(t uroad_private.terms, as_of_us bigint, earliest_us bigint, latest_us bigint)
RETURNS TABLE (opens_cm float8, closes_cm float8)
LANGUAGE sql IMMUTABLE PARALLEL SAFE
BEGIN ATOMIC
    SELECT uroad_private.odometer_cm(earliest_us - as_of_us, -0.5, t.slowest_speed),
        uroad_private.odometer_cm(latest_us - as_of_us, 0.5, t.fastest_speed);
END;

CREATE OR REPLACE FUNCTION uroad_private.departures_cm(t uroad_private.terms, as_of_us bigint, first_us bigint, last_us bigint)
RETURNS TABLE (first_cm float8, last_cm float8)
LANGUAGE sql IMMUTABLE PARALLEL SAFE
BEGIN ATOMIC
    SELECT uroad_private.odometer_cm(first_us - as_of_us, 0, t.fastest_speed),
        uroad_private.odometer_cm(last_us - as_of_us, 0, t.slowest_speed);
END;

-- An upper bound on pickup + return: the lesser of what the driver's range and the rider's price allow.
CREATE OR REPLACE FUNCTION uroad_private.longest_legs_cm(
    range_cm float8, driver_trip_cm float8, ride_cm float8, allowance_cm float8
) RETURNS float8
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN least(range_cm - ride_cm, driver_trip_cm + allowance_cm);

-- Whether a pair could keep its bounds, given the straight lines of its pickup and return legs.
-- A short straight line never shows a driver to be too early, as the road may be longer. But a driver who is not too
-- early has driven at least least_pickup_cm, and that may already break the bound on pickup + return.
CREATE OR REPLACE FUNCTION uroad_private.passes_euclid(
    least_pickup_cm float8, greatest_pickup_cm float8, greatest_legs_cm float8,
    straight_pickup_cm float8, straight_return_cm float8
) RETURNS boolean
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN CASE  -- The planner would put the cheaper test first, but this one rules out far more.
    WHEN greatest(straight_pickup_cm, least_pickup_cm) + straight_return_cm <= greatest_legs_cm
        THEN straight_pickup_cm <= greatest_pickup_cm
    ELSE false
END;

-- To drop many drivers with one comparison, pruning groups them. The plane is cut into square *cells*. A *corridor* is
-- all the drivers who start in one cell and end in one cell. A *band* is those of a corridor who leave at about the
-- same time.
-- Pruning first tests a rider against an imagined driver between the corridor's two *anchors*, whose limits are loose
-- enough to cover every driver of the corridor. `prune`, in sql/queries/matching.sql, has a drawing and the proof. Any
-- point would be a correct anchor, so the choices below affect only speed.

-- A cell's column or row, from 0 to 2001. All that is over 1,000 cells from the network's centre is in the outermost.
CREATE OR REPLACE FUNCTION uroad_private.cell_number(along_cm float8, cell_cm float8) RETURNS int
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN width_bucket(along_cm, -1000 * cell_cm, 1000 * cell_cm, 2000);

CREATE OR REPLACE FUNCTION uroad_private.cell(place point, cell_cm float8) RETURNS point
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN point(uroad_private.cell_number(place[0], cell_cm), uroad_private.cell_number(place[1], cell_cm));

-- A corridor's anchor in `cell`: half a cell from its centre, on the side that faces away from other_cell. A rider who
-- suits the corridor lies near the line between its cells. So the line from the anchor to the rider passes close to the
-- drivers' own ends, which keeps the bound tight.
CREATE OR REPLACE FUNCTION uroad_private.anchor(cell point, other_cell point, cell_cm float8) RETURNS point
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN (cell - point(1000.5, 1000.5) + (cell - other_cell) * point(0.5 / greatest(1, cell <-> other_cell), 0))
    * point(cell_cm, 0);

-- A band's key: the numbers of its two cells and of its time slot, as five digits in base 2003. A join on one column is
-- the quickest. A power of two as the base would make the keys' hashes collide.
CREATE OR REPLACE FUNCTION uroad_private.band(origin_cell point, destination_cell point, slot int) RETURNS bigint
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN (((origin_cell[0] * 2003 + origin_cell[1]) * 2003 + destination_cell[0]) * 2003 + destination_cell[1])::bigint
    * 2003 + slot;

-- A corridor's key is that of any of its bands, without the time slot.
CREATE OR REPLACE FUNCTION uroad_private.corridor(band bigint) RETURNS bigint
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN band / 2003;

CREATE OR REPLACE FUNCTION uroad_private.corridor_cells(corridor bigint)
RETURNS TABLE (origin_cell point, destination_cell point)
LANGUAGE sql IMMUTABLE PARALLEL SAFE
BEGIN ATOMIC
    SELECT point(corridor / 2003 / 2003 / 2003, corridor / 2003 / 2003 % 2003), point(corridor / 2003 % 2003, corridor % 2003);
END;
