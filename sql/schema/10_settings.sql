-- Settings: their defaults, their limits and their current values.

-- A setting with choices stores the position of its choice, from 0: travel_times is 0 for flat and 1 for roads.
CREATE OR REPLACE VIEW uroad_private.setting_definition
    (setting_key, name, default_value, lowest, highest, decimals, description, choices) AS
VALUES
    (1, 'speed_kmh', 60::numeric, 1::numeric, 1000::numeric, 3,
        'The speed of every car on every road, while travel_times is flat.', NULL::text[]),
    (2, 'rate_per_km', 1.00, 0, 1000000, 6, 'What a rider pays for each kilometre of trip and detour.', NULL),
    (3, 'horizon_hours', 24, 0, 87600, 6, 'How far past its as_of time a run looks.', NULL),
    (4, 'notice_minutes', 2, 0, 10080, 6, 'How long after now a live run sets its as_of time.', NULL),
    (5, 'max_offset_m', 1000, 0, 100000, 2, 'How far a point may lie from its place on the network.', NULL),
    (6, 'max_candidates', 20000000, 1, 2000000000, 0, 'A run that finds more stops and books nothing.', NULL),
    (7, 'retention_days', 7, 0, 36500, 6, 'How long purge and watch keep the candidates of a run.', NULL),
    (8, 'travel_times', 0, 0, 1, 0,
        'flat: distance over speed_kmh. roads: each road''s own speed, slowed by the hour''s traffic.', '{flat,roads}'),
    (9, 'stop_seconds', 0, 0, 3600, 3, 'For each rider to get in, and again to get out.', NULL),
    (10, 'max_extra_minutes', 15, 0, 10080, 6, 'The most that other riders may lengthen a rider''s time in the car.', NULL),
    (11, 'co2_g_per_km', 249, 0, 10000, 3, 'What a car emits, for totals only.', NULL),
    (12, 'max_cars', 1000000, 1, 100000000, 0,
        'Past so many shared cars to choose from, a run keeps each driver''s most promising ones.', NULL);

CREATE OR REPLACE FUNCTION uroad_private.setting_text(value numeric, choices text[]) RETURNS text
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN CASE WHEN choices IS NULL THEN value::text ELSE choices[value::int + 1] END;

CREATE OR REPLACE VIEW uroad.settings AS
SELECT setting_key, name, coalesce(value, default_value) AS value, default_value, description,
    uroad_private.setting_text(coalesce(value, default_value), choices) AS value_text,
    uroad_private.setting_text(default_value, choices) AS default_text
FROM uroad_private.setting_definition
LEFT JOIN uroad_private.setting USING (name);

CALL pg_temp.describe('settings', 'A setting of `uroad config`.');

CREATE OR REPLACE FUNCTION uroad_private.setting(name text) RETURNS numeric
LANGUAGE sql STABLE PARALLEL SAFE
RETURN (SELECT s.value FROM uroad.settings AS s WHERE s.name = setting.name);

-- The number to store for the text that a user gave a setting, or an error if it is not allowed.
-- With no text, the setting's current value.
CREATE OR REPLACE FUNCTION uroad_private.checked_setting(setting_name text, written text) RETURNS numeric
LANGUAGE plpgsql STABLE AS $$
DECLARE
    allowed uroad_private.setting_definition;
    value numeric;
BEGIN
    SELECT * INTO allowed FROM uroad_private.setting_definition WHERE name = setting_name;
    IF NOT FOUND THEN
        RAISE 'There is no setting "%". The settings are %.', setting_name,
            (SELECT string_agg(name, ', ' ORDER BY setting_key) FROM uroad_private.setting_definition);
    ELSIF written IS NULL THEN
        RETURN uroad_private.setting(setting_name);
    ELSIF allowed.choices IS NOT NULL THEN
        value := array_position(allowed.choices, lower(btrim(written))) - 1;
        IF value IS NULL THEN
            RAISE '% must be %; % is neither.', setting_name, array_to_string(allowed.choices, ' or '), quote_literal(written);
        END IF;
        RETURN value;
    END IF;
    BEGIN
        value := written;
    EXCEPTION WHEN data_exception THEN
        RAISE '% must be a number, such as 1.25; % is not.', setting_name, quote_literal(written);
    END;
    IF value NOT BETWEEN allowed.lowest AND allowed.highest OR min_scale(value) > allowed.decimals THEN
        RAISE '% must lie between % and %, with at most % decimals; % does not.',
            setting_name, allowed.lowest, allowed.highest, allowed.decimals, value;
    END IF;
    RETURN value;
END
$$;
