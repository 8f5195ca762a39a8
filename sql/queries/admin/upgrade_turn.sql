-- Upgrades take turns, by a means that needs nothing to be installed yet and that only the owner has: whoever
-- creates a name waits for any open transaction that has created it too, even if that one has dropped it since.
DO $$
BEGIN
    BEGIN
        IF to_regnamespace('uroad_private') IS NULL THEN
            CREATE SCHEMA uroad_private;
        END IF;
    EXCEPTION WHEN unique_violation OR duplicate_schema THEN
        NULL;  -- Another upgrade has just made it.
    END;
    CREATE VIEW uroad_private.upgrade_under_way AS SELECT;
    DROP VIEW uroad_private.upgrade_under_way;
END
$$
