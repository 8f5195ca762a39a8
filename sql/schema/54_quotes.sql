-- What a trip would cost, before anybody asks for it. These store nothing.

-- pgRouting builds its graph once for each batch, and is quickest when a batch's trips head the same way.
CREATE OR REPLACE FUNCTION uroad_private.quoted(
    origin_lons float8[], origin_lats float8[], destination_lons float8[], destination_lats float8[], departures timestamptz[]
) RETURNS TABLE (
    trip_number int, trip_m numeric, trip_minutes numeric, min_price numeric, problem text,
    origin_offset_m numeric, destination_offset_m numeric
)
LANGUAGE plpgsql STABLE SET search_path FROM CURRENT SET jit = off AS $$
DECLARE
    t terms := current_terms();
    limit_cm bigint := max_offset_cm();
BEGIN
    PERFORM current_network();
    IF t.metric_id IS NULL THEN
        RAISE 'The roads have not been timed yet. Their owner can do so with `uroad config set travel_times roads`.';
    END IF;
    RETURN QUERY
    WITH checked AS MATERIALIZED (
        SELECT *, coalesce(
            point_fault('origin', origin_lon, origin_lat), point_fault('destination', destination_lon, destination_lat),
            CASE WHEN departs_at IS NOT NULL THEN moment_fault('departs_at', departs_at) END) AS given_fault
        FROM unnest(origin_lons, origin_lats, destination_lons, destination_lats, departures)
            WITH ORDINALITY AS given (origin_lon, origin_lat, destination_lon, destination_lat, departs_at, position)
    ), placed AS MATERIALIZED (
        SELECT position, departs_at, trip.*, row_number() OVER (ORDER BY heading(origin_plane, destination_plane)) / 150 AS batch
        FROM (SELECT * FROM checked WHERE (given_fault).reason IS NULL OFFSET 0) AS sound,
            place_ends(origin_lon, origin_lat, destination_lon, destination_lat, limit_cm) AS trip
    ), batches AS MATERIALIZED (
        SELECT array_agg(position) AS positions, array_agg(origin_node) AS origins, array_agg(destination_node) AS destinations
        FROM placed WHERE (fault).reason IS NULL GROUP BY batch
    ), measured AS MATERIALIZED (
        SELECT positions, road_costs(0, origins, destinations, false) AS lengths_cm,
            CASE WHEN t.metric_id > 0 THEN road_costs(t.metric_id, origins, destinations, false) END AS times
        FROM batches
    )
    SELECT position::int, metres(length_cm),
        trip_minutes(t, time, epoch_us(placed.departs_at)), price(length_cm, t.rate_per_km),
        nullif(describe_fault(coalesce(given_fault, fault)), ''), metres(origin_offset_cm), metres(destination_offset_cm)
    FROM checked
    LEFT JOIN placed USING (position)
    LEFT JOIN (
        SELECT trip.* FROM measured, unnest(positions, lengths_cm, coalesce(times, lengths_cm)) AS trip (position, length_cm, time)
    ) AS answered USING (position)
    ORDER BY position;
END
$$;

CREATE OR REPLACE FUNCTION uroad.quote(
    origin_lon float8, origin_lat float8, destination_lon float8, destination_lat float8
) RETURNS TABLE (
    trip_m numeric, trip_minutes numeric, min_price numeric, origin_offset_m numeric, destination_offset_m numeric
)
LANGUAGE plpgsql STABLE SECURITY DEFINER SET search_path FROM CURRENT AS $$
DECLARE
    trip record := quoted(ARRAY[origin_lon], ARRAY[origin_lat], ARRAY[destination_lon], ARRAY[destination_lat], NULL);
BEGIN
    IF trip.problem IS NOT NULL THEN
        RAISE check_violation USING MESSAGE = format('No quote: %s.', trip.problem);
    END IF;
    RETURN QUERY SELECT trip.trip_m, trip.trip_minutes, trip.min_price, trip.origin_offset_m, trip.destination_offset_m;
END
$$;

COMMENT ON FUNCTION uroad.quote(float8, float8, float8, float8) IS
    'A trip''s road distance, its time on clear roads and its lowest possible price, at the current settings. '
    'For many trips, or for the time in traffic, use `quotes`.';

CREATE OR REPLACE FUNCTION uroad.quotes(
    origin_lon float8[], origin_lat float8[], destination_lon float8[], destination_lat float8[],
    departs_at timestamptz[] DEFAULT NULL
) RETURNS TABLE (
    "position" int, trip_m numeric, trip_minutes numeric, min_price numeric, problem text,
    origin_offset_m numeric, destination_offset_m numeric
)
LANGUAGE plpgsql STABLE SECURITY DEFINER SET search_path FROM CURRENT AS $$
DECLARE
    lengths int[] := ARRAY[
        coalesce(cardinality(origin_lon), 0), coalesce(cardinality(origin_lat), 0),
        coalesce(cardinality(destination_lon), 0), coalesce(cardinality(destination_lat), 0), cardinality(departs_at)];
BEGIN
    IF lengths[1] <> ANY (lengths) THEN
        RAISE invalid_parameter_value USING MESSAGE = format(
            'The arrays must have one value for each trip, but their lengths are %s.', array_to_string(lengths, ', '));
    END IF;
    RETURN QUERY SELECT * FROM quoted(origin_lon, origin_lat, destination_lon, destination_lat, departs_at);
END
$$;

COMMENT ON FUNCTION uroad.quotes(float8[], float8[], float8[], float8[], timestamptz[]) IS
    'Quotes for many trips at once, with `position` from 1 in the order given. A trip with a departure gets its '
    'minutes in that hour''s traffic. One that cannot be quoted gets a `problem`, and the rest are answered.';
