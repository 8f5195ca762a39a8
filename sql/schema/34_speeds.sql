-- The speed of each road, which counts while travel_times is `roads`.

CREATE OR REPLACE VIEW uroad_private.default_speed (class_key, highway, speed_kmh) AS
VALUES
    (1, 'motorway', 100), (2, 'trunk', 70), (3, 'primary', 45), (4, 'secondary', 40), (5, 'tertiary', 35),
    (6, 'residential', 25), (7, 'service', 15), (8, 'living_street', 15),
    (9, 'motorway_link', 50), (10, 'trunk_link', 40), (11, 'primary_link', 30), (12, 'secondary_link', 25),
    (13, 'tertiary_link', 20), (14, 'unclassified', 25), (15, 'other', 25);

CREATE OR REPLACE VIEW uroad.speeds AS
SELECT coalesce(class_key, 100 + speed_key) AS speed_key, highway, road_id,
    coalesce(imported.speed_kmh, built_in.speed_kmh)::numeric AS speed_kmh, imported.speed_kmh IS NOT NULL AS imported
FROM uroad_private.default_speed AS built_in
FULL JOIN uroad_private.imported_speed AS imported USING (highway);

CALL pg_temp.describe('speeds',
    'The speed of a class of road, or one imported for a single road. Class `other` serves roads of any class not '
    'listed, or of none. `road_speeds` shows which speed each road takes.');

CREATE OR REPLACE VIEW uroad.road_speeds AS
SELECT road_key, road.road_id, name AS road_name, road.highway, chosen.speed_kmh, speed_source
FROM uroad_private.road
JOIN uroad_private.network ON replaced_at IS NULL AND road_key BETWEEN first_road_key AND last_road_key
LEFT JOIN uroad_private.imported_speed AS own ON own.road_id = road.road_id
LEFT JOIN uroad.speeds AS class ON class.highway = road.highway, LATERAL (
    SELECT
        coalesce(
            road.speed_kmh::numeric,
            CASE WHEN maxspeed_kmh >= 1 THEN maxspeed_kmh::numeric * CASE road.highway WHEN 'motorway' THEN 0.95 ELSE 0.8 END END,
            class.speed_kmh, (SELECT speed_kmh FROM uroad.speeds WHERE highway = 'other')),
        CASE WHEN road.speed_kmh IS NOT NULL THEN 'source' WHEN maxspeed_kmh >= 1 THEN 'speed_limit' ELSE 'class' END,
        CASE WHEN rough THEN 30 END
) AS found (if_paved_kmh, if_paved_source, surface_limit_kmh), LATERAL (
    SELECT
        coalesce(own.speed_kmh, least(if_paved_kmh, surface_limit_kmh)),
        CASE
            WHEN own.speed_kmh IS NOT NULL THEN 'imported'
            WHEN surface_limit_kmh < if_paved_kmh THEN 'surface'
            ELSE if_paved_source
        END
) AS chosen (speed_kmh, speed_source);

CALL pg_temp.describe('road_speeds', 'A stretch of the current network, with its speed on clear roads.');

-- A metric's graph is large, so it is dropped once every run on it is purged, and every car on it has left and has its
-- routes. An erased booking has no path, and will never get a route.
CREATE OR REPLACE FUNCTION uroad_private.forget_unused_metrics() RETURNS void
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    unused int[];
BEGIN
    WITH forgotten AS (
        UPDATE metric SET has_graph = false
        WHERE has_graph AND NOT is_current AND metric_id NOT IN (
            SELECT metric_id FROM terms JOIN run USING (terms_id) WHERE purged_at IS NULL
            UNION
            SELECT metric_id FROM terms JOIN car USING (terms_id) JOIN booking USING (car_id)
            JOIN passenger USING (passenger_key, car_id, rider_version)
            WHERE path IS NOT NULL AND (
                car.departs_at > statement_timestamp() OR NOT EXISTS (SELECT FROM route WHERE route.match_id = booking.match_id))
        )
        RETURNING metric_id
    )
    SELECT array_agg(metric_id) INTO unused FROM forgotten;
    DELETE FROM edge WHERE metric_id = ANY (unused);
    DELETE FROM core_edge WHERE metric_id = ANY (unused);
    DELETE FROM gate WHERE metric_id = ANY (unused);
END
$$;

-- Adds these speeds to those imported before, or puts them in their place. Any change retires the metric, so the
-- roads are timed anew when next needed. Past runs and bookings keep the metric that they had.
CREATE OR REPLACE FUNCTION uroad_private.store_speeds(highways text[], road_ids bigint[], speeds_kmh numeric[], replace boolean)
RETURNS void
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    before text;
BEGIN
    PERFORM lock_network();
    before := imported_speeds_digest();
    DELETE FROM imported_speed
    WHERE replace OR highway IN (SELECT unnest(highways)) OR road_id IN (SELECT unnest(road_ids));
    INSERT INTO imported_speed (highway, road_id, speed_kmh) SELECT * FROM unnest(highways, road_ids, speeds_kmh);
    IF imported_speeds_digest() IS DISTINCT FROM before THEN
        UPDATE metric SET is_current = false WHERE is_current;
        PERFORM forget_unused_metrics();
    END IF;
END
$$;

CREATE OR REPLACE FUNCTION uroad_private.imported_speeds_digest() RETURNS text
LANGUAGE sql STABLE
RETURN (
    SELECT md5(string_agg(ROW(highway, road_id, trim_scale(speed_kmh))::text, '' ORDER BY highway, road_id))
    FROM uroad_private.imported_speed
);
