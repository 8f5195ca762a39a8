-- Every lock that replacing sql/schema needs, outermost view first, as queries take them.
DO $$
DECLARE
    ours record;
BEGIN
    FOR ours IN
        SELECT oid::regclass AS name, relowner::regrole AS owner
        FROM pg_class, uroad_private.installation
        WHERE relkind = 'v' AND (relnamespace = to_regnamespace('uroad_private')
            OR relnamespace = to_regnamespace('uroad') AND relname = ANY (views))
        ORDER BY oid DESC
    LOOP
        -- This changes nothing. LOCK would lock the tables under the view too.
        EXECUTE format('ALTER VIEW %s OWNER TO %s', ours.name, ours.owner);
    END LOOP;
    LOCK uroad_private.booking IN SHARE ROW EXCLUSIVE MODE;  -- For its trigger.
END
$$
