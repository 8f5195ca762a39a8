-- A claim says that a session is using something, for longer than a transaction, and it ends with the session.
-- Only an advisory lock lasts like that, but any login can take any key. So each claim takes a random key that
-- is free, whose second half tells what is claimed, and it counts only if its login could write to our tables.

CREATE OR REPLACE FUNCTION uroad_private.claim_tag(subject text, nonce int) RETURNS int
LANGUAGE sql IMMUTABLE
RETURN hashtext('uroad ' || subject) # nonce;

CREATE OR REPLACE FUNCTION uroad_private.claim(subject text) RETURNS void
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    nonce int;
BEGIN
    LOOP
        nonce := floor(random() * 2 ^ 31);
        EXIT WHEN pg_try_advisory_lock(nonce, claim_tag(subject, nonce));
    END LOOP;
END
$$;

CREATE OR REPLACE FUNCTION uroad_private.claims(subject text) RETURNS TABLE (pid int, nonce int)
LANGUAGE sql SET search_path FROM CURRENT AS $$
    SELECT pg_stat_clear_snapshot();  -- Or a transaction would not see the sessions that began after its first look.
    SELECT pid, classid::int
    FROM pg_locks
    JOIN pg_stat_activity USING (pid)
    JOIN pg_class AS ours ON ours.oid = 'installation'::regclass
    WHERE locktype = 'advisory' AND objsubid = 2 AND objid::int = claim_tag(subject, classid::int)
        AND granted AND mode = 'ExclusiveLock' AND datname = current_database()
        AND (has_table_privilege(usesysid, ours.oid, 'UPDATE') OR pg_has_role(usesysid, ours.relowner, 'MEMBER'));
$$;

CREATE OR REPLACE FUNCTION uroad_private.has_claim(subject text) RETURNS boolean
LANGUAGE sql
RETURN EXISTS (SELECT FROM uroad_private.claims(subject) WHERE pid = pg_backend_pid());

-- Claims nest, so this ends only one of the session's own.
CREATE OR REPLACE FUNCTION uroad_private.release_claim(subject text) RETURNS boolean
LANGUAGE sql
RETURN (
    SELECT pg_advisory_unlock(nonce, uroad_private.claim_tag(subject, nonce))
    FROM (SELECT nonce FROM uroad_private.claims(subject) WHERE pid = pg_backend_pid() LIMIT 1) AS own
);

-- Waits until no other session has a claim. Queueing for a claim's key ends the wait promptly, and shows the
-- server who waits for whom. The timeout is there because a stranger may be ahead in that queue, and keep the key.
CREATE OR REPLACE FUNCTION uroad_private.await_claims(subject text) RETURNS void
LANGUAGE plpgsql SET search_path FROM CURRENT SET lock_timeout = '1500ms' AS $$
DECLARE
    theirs int;
BEGIN
    LOOP
        SELECT nonce INTO theirs FROM claims(subject) WHERE pid <> pg_backend_pid() LIMIT 1;
        EXIT WHEN NOT FOUND;
        BEGIN
            PERFORM pg_advisory_xact_lock_shared(theirs, claim_tag(subject, theirs));
        EXCEPTION WHEN lock_not_available THEN
            CONTINUE;
        END;
    END LOOP;
END
$$;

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
