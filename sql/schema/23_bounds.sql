-- The screen's bounds. For a pair, the rules imply a least and a greatest pickup and a greatest pickup + return
-- ("legs"), in centimetres. No car is faster than the fastest road in the fastest hour, nor slower than the
-- slowest in the slowest, so these never rule out a candidate. The road stages then decide exactly.
--
-- Each body is one expression, so the planner inlines it and the screen pays nothing for the call.
-- Speeds are metres an hour: a car covers that many centimetres in 36,000,000 microseconds.

-- The most whole centimetres that fit in a time, which must not be negative. To fit 64 bits it stops at
-- 2.5 million km, which is far beyond any route.
CREATE OR REPLACE FUNCTION uroad_private.driven_cm(time_us bigint, speed bigint) RETURNS bigint
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN least(time_us, 9000000000000000000 / speed) * speed / 36000000;

-- How far the fastest road goes in so many ticks.
CREATE OR REPLACE FUNCTION uroad_private.covered_cm(t uroad_private.terms, ticks bigint) RETURNS bigint
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN div(ticks::numeric * t.top_speed, 36000000 * t.ticks_per_clear_us);

-- The least time in which a length can be driven.
CREATE OR REPLACE FUNCTION uroad_private.least_time(t uroad_private.terms, length_cm bigint) RETURNS bigint
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN length_cm * (36000000 * t.ticks_per_clear_us / t.ticks_per_time) / t.top_speed;

-- How far a driver could go on their whole trip.
CREATE OR REPLACE FUNCTION uroad_private.range_cm(
    t uroad_private.terms, first_departure_us bigint, arrives_by_us bigint, longest_drive_ticks bigint
) RETURNS bigint
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN least(
    uroad_private.driven_cm(arrives_by_us - first_departure_us, t.fastest_speed),
    uroad_private.covered_cm(t, longest_drive_ticks));

-- How much of that range a rider's own trip and two stops use up.
CREATE OR REPLACE FUNCTION uroad_private.ride_cm(t uroad_private.terms, trip_time bigint) RETURNS bigint
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN uroad_private.covered_cm(t, uroad_private.service_ticks(t, trip_time));

-- Moments as distances: how far a car at this speed would have gone since the run's as_of. Each request is turned
-- once, and a pair then needs only a subtraction. Half a microsecond of leeway is more than floating point can lose.
CREATE OR REPLACE FUNCTION uroad_private.odometer_cm(since_as_of_us bigint, leeway_us float8, speed bigint) RETURNS float8
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN (since_as_of_us + leeway_us) * (speed / 36000000::float8);

-- A pickup is at least opens_cm - last_cm, or the window has not opened even after the last departure. It is at
-- most closes_cm - first_cm, or the window has closed even after the first.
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

-- The driver's time and the rider's price together.
CREATE OR REPLACE FUNCTION uroad_private.longest_legs_cm(
    range_cm float8, driver_trip_cm float8, ride_cm float8, allowance_cm float8
) RETURNS float8
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN least(range_cm - ride_cm, driver_trip_cm + allowance_cm);

-- A straight line never shows a driver to be too early, as the road is longer. But a driver who is not too
-- early has driven at least the least pickup, and that may already break the other limits.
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

-- Square cells on the plane, and the anchors by which the screen rules out many drivers at once: see
-- `prune` in sql/queries/matching.sql. Any point would be a correct anchor, so the choices here affect only speed.

-- From 0 to 2001. The plane is centred on the network, and whatever lies over 1,000 cells out shares the last cell.
CREATE OR REPLACE FUNCTION uroad_private.cell_number(along_cm float8, cell_cm float8) RETURNS int
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN width_bucket(along_cm, -1000 * cell_cm, 1000 * cell_cm, 2000);

CREATE OR REPLACE FUNCTION uroad_private.cell(place point, cell_cm float8) RETURNS point
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN point(uroad_private.cell_number(place[0], cell_cm), uroad_private.cell_number(place[1], cell_cm));

-- Half a cell from the centre of one cell, on the side that faces away from the other. A rider who suits a trip
-- lies near the line between its ends, so the way to them from such an anchor leads almost straight past the driver.
CREATE OR REPLACE FUNCTION uroad_private.anchor(cell point, other_cell point, cell_cm float8) RETURNS point
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN (cell - point(1000.5, 1000.5) + (cell - other_cell) * point(0.5 / greatest(1, cell <-> other_cell), 0))
    * point(cell_cm, 0);

-- The numbers of a trip's two cells and of its time slot, as the digits of one key, since a join on one column is
-- the quickest. A power of two as the base would make the keys' hashes collide.
CREATE OR REPLACE FUNCTION uroad_private.band(origin_cell point, destination_cell point, slot int) RETURNS bigint
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN (((origin_cell[0] * 2003 + origin_cell[1]) * 2003 + destination_cell[0]) * 2003 + destination_cell[1])::bigint
    * 2003 + slot;

CREATE OR REPLACE FUNCTION uroad_private.corridor(band bigint) RETURNS bigint
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN band / 2003;

CREATE OR REPLACE FUNCTION uroad_private.corridor_cells(corridor bigint)
RETURNS TABLE (origin_cell point, destination_cell point)
LANGUAGE sql IMMUTABLE PARALLEL SAFE
BEGIN ATOMIC
    SELECT point(corridor / 2003 / 2003 / 2003, corridor / 2003 / 2003 % 2003), point(corridor / 2003 % 2003, corridor % 2003);
END;
