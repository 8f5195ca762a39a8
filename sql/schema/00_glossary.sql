-- A column name means the same in every view, so its comment is written once. "view.column" narrows it.

CREATE TEMPORARY TABLE glossary (name text PRIMARY KEY, meaning text NOT NULL) ON COMMIT DROP;
CREATE TEMPORARY TABLE public_view (name text PRIMARY KEY) ON COMMIT DROP;

CREATE OR REPLACE PROCEDURE pg_temp.describe(view_name text, row_meaning text)
LANGUAGE plpgsql AS $$
DECLARE
    column_name text;
    column_number int;
    column_meaning text;
BEGIN
    INSERT INTO pg_temp.public_view VALUES (view_name);
    EXECUTE format('COMMENT ON VIEW uroad.%I IS %L', view_name, row_meaning);
    FOR column_name, column_number IN
        SELECT attname, attnum FROM pg_attribute WHERE attrelid = format('uroad.%I', view_name)::regclass
    LOOP
        column_meaning := coalesce(
            (SELECT meaning FROM pg_temp.glossary WHERE name = view_name || '.' || column_name),
            (SELECT meaning FROM pg_temp.glossary WHERE name = column_name),
            CASE WHEN column_number = 1 THEN 'Unique and stable key of the row.' END);
        IF column_meaning IS NULL THEN
            RAISE 'sql/schema/00_glossary.sql does not describe %.%', view_name, column_name;
        END IF;
        EXECUTE format('COMMENT ON COLUMN uroad.%I.%I IS %L', view_name, column_name, column_meaning);
    END LOOP;
END
$$;

INSERT INTO pg_temp.glossary VALUES
    -- Settings and networks
    ('name', 'The name that `uroad config` takes.'),
    ('value', 'The value in force.'),
    ('default_value', 'The value until one is set.'),
    ('description', 'What the setting means.'),
    ('network_id', 'The road network.'),
    ('is_current', 'Whether this is the network in use.'),
    ('source', 'The file, folder or table that it was loaded from.'),
    ('attribution', 'The credit that a map of these roads must show, if known.'),
    ('timezone', 'The IANA zone of local times.'),
    ('junctions', 'Junctions on the main network.'),
    ('roads', 'Roads on the main network.'),
    ('oneway_roads', 'How many of them are one-way.'),
    ('length_km', 'Their total length.'),
    ('junctions_left_out', 'Junctions of the source that are not on the main network.'),
    ('roads_left_out', 'Roads of the source that are not on the main network.'),
    ('west_lon', 'Western edge, in degrees.'),
    ('south_lat', 'Southern edge, in degrees.'),
    ('east_lon', 'Eastern edge, in degrees.'),
    ('north_lat', 'Northern edge, in degrees.'),
    ('has_index', 'Whether `uroad network index` has been run on it.'),
    ('loaded_at', 'When it was loaded.'),
    ('replaced_at', 'When another took its place.'),
    ('road_key', 'The stretch of road; joins `road_load` to `road_lines`.'),
    ('road_id', 'The id in the source. The stretches of one road or OpenStreetMap way share it.'),
    ('road_name', 'The name of the road.'),
    ('highway', 'The OpenStreetMap class of the road.'),
    ('oneway', 'Whether it may be driven only in the direction of its line.'),
    ('maxspeed_kmh', 'The speed limit in the source. Matching does not use it.'),
    ('source_speed_kmh', 'The speed that the map itself gives the road, if any.'),
    ('length_m', 'Length by road.'),
    ('geom', 'The shape, in WGS 84.'),
    -- Requests
    ('driver_id', 'The id of the driver''s request.'),
    ('rider_id', 'The id of the rider''s request.'),
    ('request_id', 'The driver_id or rider_id.'),
    ('person_id', 'Ties one person''s requests together, so nobody is paired with themselves.'),
    ('rider_person_id', 'The rider''s person_id.'),
    ('driver_person_id', 'The driver''s person_id.'),
    ('kind', '`driver` or `rider`.'),
    ('origin_lon', 'Longitude of the origin. Null once erased.'),
    ('origin_lat', 'Latitude of the origin. Null once erased.'),
    ('destination_lon', 'Longitude of the destination. Null once erased.'),
    ('destination_lat', 'Latitude of the destination. Null once erased.'),
    ('departs_at', 'When the driver leaves.'),
    ('arrives_by', 'The driver''s latest arrival.'),
    ('earliest_pickup', 'When the rider''s pickup window opens.'),
    ('latest_pickup', 'When it closes.'),
    ('starts_at', 'The driver''s departure, or the rider''s earliest pickup.'),
    ('ends_at', 'The driver''s latest arrival, or the rider''s latest pickup.'),
    ('max_price', 'The most that the rider will pay.'),
    ('min_price', 'The lowest possible price, at the current rate. Null until the trip is measured.'),
    ('status', '`open`, `matched`, `cancelled`, or `expired`: open, but its time has passed.'),
    ('trip_m', 'The request''s own trip by road. Null until an import or a run measures it.'),
    ('origin_offset_m', 'From the origin to its place on the network, in a straight line.'),
    ('destination_offset_m', 'From the destination to its place on the network, in a straight line.'),
    ('point', '`origin` or `destination`.'),
    ('offset_m', 'From the point to its place on the network, in a straight line.'),
    ('warning', 'Why an open request cannot be matched as it stands, if so.'),
    ('submitted_at', 'When the request first arrived.'),
    -- Runs
    ('run_id', 'The run.'),
    ('runs.status', '`running`, `done` or `failed`.'),
    ('dry_run', 'Whether the run booked nobody, by request.'),
    ('as_of', 'The moment from which requests took part.'),
    ('router', '`pgrouting` or `index`.'),
    ('speed_kmh', 'The speed that the run used.'),
    ('rate_per_km', 'The rate that the run used.'),
    ('horizon_hours', 'How far past as_of the run looked.'),
    ('riders', 'Riders who took part.'),
    ('drivers', 'Drivers who took part.'),
    ('candidates', 'Pairs that keep all three rules.'),
    ('matched', 'Riders who were given a driver.'),
    ('total_detour_m', 'The sum of the chosen pairs'' detours.'),
    ('total_price', 'The sum of the chosen pairs'' prices.'),
    ('seconds', 'Elapsed time.'),
    ('run_stages.seconds', 'Elapsed time. Stages that overlap share it by the work that each did.'),
    ('has_routes',
        'Whether every booking has its route; `uroad routes` stores missing ones. False for a dry or unfinished run.'),
    ('error', 'Why the run failed.'),
    ('started_at', 'When the run started.'),
    ('finished_at', 'When the run ended.'),
    ('purged_at', 'When its candidates were purged.'),
    ('position', 'The place of the stage in the run, from 1.'),
    ('stage', '`time`, `euclid`, `pickup`, `return` or `assign`.'),
    ('pairs_in', 'Pairs that reached the stage.'),
    ('pairs_out', 'Pairs that it kept.'),
    ('after_time', 'Drivers left after the time stage.'),
    ('after_euclid', 'Drivers left after the straight-line stage.'),
    ('after_pickup', 'Drivers left after the pickup stage.'),
    ('rider_funnel.candidates', 'Drivers left after the return stage: the rider''s candidates.'),
    ('rider_funnel.driver_id', 'The driver whom the run chose, if any.'),
    ('reason', 'Why the run gave the rider no driver, as a short code.'),
    ('explanation', 'The reason, as a sentence.'),
    ('block', 'The connected block of the run''s detour table, from 1.'),
    ('blocks.riders', 'Riders in the block.'),
    ('blocks.drivers', 'Drivers in the block.'),
    ('chosen', 'Whether the run chose this pair.'),
    -- Pairs and bookings
    ('pickup_m', 'From the driver''s origin to the rider''s, by road.'),
    ('rider_trip_m', 'The rider''s trip by road.'),
    ('return_m', 'From the rider''s destination to the driver''s, by road.'),
    ('driver_trip_m', 'The driver''s own trip by road.'),
    ('detour_m', 'pickup + rider trip + return - driver trip.'),
    ('price', 'The rate times the rider''s trip and the detour.'),
    ('pickup_at', 'When the driver reaches the rider.'),
    ('dropoff_at', 'When the rider arrives.'),
    ('driver_arrives_at', 'When the driver arrives.'),
    ('match_id', 'The booking.'),
    ('service_date', 'The local date of the pickup.'),
    ('booked_at', 'When it was booked.'),
    ('ended_at', 'When it was cancelled or declined.'),
    ('ended_by', '`driver` or `rider`, where known.'),
    ('matches.status', '`active`, `cancelled` or `declined`.'),
    ('match_status', 'The booking''s status: `active`, `cancelled` or `declined`.'),
    ('leg', '`pickup`, `rider_trip` or `return`.'),
    ('leg_starts_at', 'When the car starts on this leg.'),
    ('leg_ends_at', 'When it ends the leg.'),
    -- Totals
    ('daily_totals.date_key', 'The date as the number YYYYMMDD.'),
    ('daily_totals.service_date', 'The local date of the pickup, or of the request''s start if it has no booking.'),
    ('daily_totals.riders', 'Riders who took part in a run, each counted once.'),
    ('daily_totals.drivers', 'Drivers who took part in a run, each counted once.'),
    ('daily_totals.matched', 'Active bookings.'),
    ('match_rate', 'matched / riders, from 0 to 1.'),
    ('mean_price', 'The mean price of the active bookings.'),
    ('mean_detour_m', 'Their mean detour.'),
    ('vehicle_km_saved', 'Riders'' trips less detours: the saving against all driving alone. It can be negative.'),
    ('cheapest_price', 'The price of the rider''s cheapest candidate in that run.'),
    ('extra_price', 'price - cheapest_price.'),
    ('extra_detour_m', 'How much longer the detour is than with that candidate.'),
    ('quarter_starts_at', 'The start of the quarter of an hour.'),
    ('road_load.service_date', 'The local date of the quarter. Filtering on it skips the routes of other days.'),
    ('trips', 'Active bookings that enter the stretch in that quarter, in either direction.');
