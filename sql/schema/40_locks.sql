-- Any login can take any advisory lock, and pg_locks shows every key, so we never wait for a key of ours to be
-- free. Our locks are on these empty views, which only the owner can name.
CREATE OR REPLACE VIEW uroad_private.bookings_lock AS SELECT;
CREATE OR REPLACE VIEW uroad_private.imports_lock AS SELECT;
CREATE OR REPLACE VIEW uroad_private.network_lock AS SELECT;
CREATE OR REPLACE VIEW uroad_private.locations_lock AS SELECT;

-- Held to the end of the transaction by whatever changes a stored request or a booking. New requests and
-- the search of a run never take it. One lock for all cannot deadlock, and is held only briefly.
-- The mode is the weakest that excludes itself: a login that may read all schemas can hold the weaker ones.
CREATE OR REPLACE FUNCTION uroad_private.lock_bookings() RETURNS void
LANGUAGE plpgsql AS $$
BEGIN
    LOCK uroad_private.bookings_lock IN SHARE UPDATE EXCLUSIVE MODE;
END
$$;

-- Imports take turns, as two with ids in common could wait for each other's rows.
CREATE OR REPLACE FUNCTION uroad_private.lock_imports() RETURNS void
LANGUAGE plpgsql AS $$
BEGIN
    LOCK uroad_private.imports_lock IN SHARE UPDATE EXCLUSIVE MODE;
END
$$;

-- Work that routes over several transactions holds the network, so that it cannot change meanwhile. The view is
-- a door: holders pass through it to make their claim, and a load shuts it, then waits for those inside.
CREATE OR REPLACE FUNCTION uroad_private.hold_network() RETURNS void
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
BEGIN
    IF NOT has_claim('network') THEN  -- A holder that queued behind a load would be waiting for itself.
        PERFORM await_network();
    END IF;
    PERFORM claim('network');
END
$$;

-- For work within one transaction: it waits for a load under way, and a later one waits for it.
CREATE OR REPLACE FUNCTION uroad_private.await_network() RETURNS void
LANGUAGE plpgsql AS $$
BEGIN
    LOCK uroad_private.network_lock IN ROW SHARE MODE;
END
$$;

CREATE OR REPLACE FUNCTION uroad_private.release_network() RETURNS boolean
LANGUAGE sql
RETURN uroad_private.release_claim('network');

CREATE OR REPLACE FUNCTION uroad_private.lock_network() RETURNS void
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
BEGIN
    LOCK network_lock IN EXCLUSIVE MODE;
    PERFORM await_claims('network');
END
$$;

-- Work that stores what it derives from locations holds them in the same way, and erasing waits for it. This is
-- apart from the network's lock because newcomers queue behind a waiter, and imports must not queue behind a run.
CREATE OR REPLACE FUNCTION uroad_private.hold_locations() RETURNS void
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
BEGIN
    IF NOT has_claim('locations') THEN
        LOCK locations_lock IN ROW SHARE MODE;
    END IF;
    PERFORM claim('locations');
END
$$;

CREATE OR REPLACE FUNCTION uroad_private.release_locations() RETURNS boolean
LANGUAGE sql
RETURN uroad_private.release_claim('locations');

-- The network comes first, as it does for the holders.
CREATE OR REPLACE FUNCTION uroad_private.lock_locations() RETURNS void
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
BEGIN
    PERFORM await_network();
    LOCK locations_lock IN EXCLUSIVE MODE;
    PERFORM await_claims('locations');
END
$$;

-- A run's connection holds this while it works, so a run that died is known without anybody cleaning up.
CREATE OR REPLACE FUNCTION uroad_private.hold_run(run_id int) RETURNS void
LANGUAGE sql
RETURN uroad_private.claim('run ' || run_id);

CREATE OR REPLACE FUNCTION uroad_private.release_run(run_id int) RETURNS boolean
LANGUAGE sql
RETURN uroad_private.release_claim('run ' || run_id);

-- Volatile, so that the second look has a fresh snapshot: the run may have finished since the caller's.
-- A standby cannot see the primary's locks.
CREATE OR REPLACE FUNCTION uroad_private.run_died(suspect int) RETURNS boolean
LANGUAGE plpgsql VOLATILE SECURITY DEFINER SET search_path FROM CURRENT AS $$
BEGIN
    IF pg_is_in_recovery() OR EXISTS (SELECT FROM claims('run ' || suspect)) THEN
        RETURN false;
    END IF;
    RETURN EXISTS (SELECT FROM run WHERE run_id = suspect AND status <> 'done');
END
$$;
