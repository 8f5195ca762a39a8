-- Every lock that Uroad takes.
--
--     bookings     taken briefly by whatever changes a stored request or a booking
--     imports      makes imports take turns, as two with ids in common could wait for each other's rows
--     network      held by work that routes; loading a network or changing speeds waits for that work
--     locations    held by work that stores what it derives from people's locations; erasing waits for that work
--     a run        held by a run's own connection, so that a run that died is known without anybody cleaning up
--
-- A lock_ function is exclusive, and lasts to the end of the transaction. A hold_ function is shared, and lasts until
-- release_claim is called on its subject, or the session ends.
--
-- Any login can take any advisory lock, and pg_locks shows every key. So a fixed advisory key would let any login block
-- us. Instead, the exclusive locks are on empty views that only the owner can name, and the holds are *claims*.

-- A claim says that a session is using something, for longer than a transaction. Only an advisory lock lasts like that.
-- Its key has two halves: a random nonce, chosen so that the key is free, and a tag that tells what is claimed. Another
-- login could imitate the key, so a claim counts only if its login may write to our tables.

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

-- Releases one of this session's claims on the subject. Claims nest, so it may have more.
CREATE OR REPLACE FUNCTION uroad_private.release_claim(subject text) RETURNS boolean
LANGUAGE sql
RETURN (
    SELECT pg_advisory_unlock(nonce, uroad_private.claim_tag(subject, nonce))
    FROM (SELECT nonce FROM uroad_private.claims(subject) WHERE pid = pg_backend_pid() LIMIT 1) AS own
);

-- Waits until no other session has a claim. Queueing for a claim's key ends the wait promptly, and shows the server who
-- waits for whom. The timeout is there because another login may be ahead in that queue, and then keep the key.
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

-- Locks

CREATE OR REPLACE VIEW uroad_private.bookings_lock AS SELECT;
CREATE OR REPLACE VIEW uroad_private.imports_lock AS SELECT;
CREATE OR REPLACE VIEW uroad_private.network_lock AS SELECT;
CREATE OR REPLACE VIEW uroad_private.locations_lock AS SELECT;

-- Adding new requests and a run's search never take this, and a single lock for all bookings cannot deadlock. The mode
-- is the weakest that conflicts with itself, since a login that may read all schemas could block a stronger one.
CREATE OR REPLACE FUNCTION uroad_private.lock_bookings() RETURNS void
LANGUAGE sql
AS 'LOCK uroad_private.bookings_lock IN SHARE UPDATE EXCLUSIVE MODE';

CREATE OR REPLACE FUNCTION uroad_private.lock_imports() RETURNS void
LANGUAGE sql
AS 'LOCK uroad_private.imports_lock IN SHARE UPDATE EXCLUSIVE MODE';

-- Holds `network` or `locations`. A holder briefly shares that view's lock, and makes its claim. The lock_ function
-- takes the view's lock exclusively, which stops new holders, and then waits for the claims.
CREATE OR REPLACE FUNCTION uroad_private.hold(subject text) RETURNS void
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
BEGIN
    -- A session that holds it already must not queue: it could be behind a lock_ function that is waiting for it.
    IF NOT EXISTS (SELECT FROM claims(subject) WHERE pid = pg_backend_pid()) THEN
        EXECUTE format('LOCK %I IN ROW SHARE MODE', subject || '_lock');
    END IF;
    PERFORM claim(subject);
END
$$;

CREATE OR REPLACE FUNCTION uroad_private.hold_network() RETURNS void
LANGUAGE sql
RETURN uroad_private.hold('network');

-- Keeps the network from changing for the rest of this transaction, after waiting for any load under way.
CREATE OR REPLACE FUNCTION uroad_private.await_network() RETURNS void
LANGUAGE sql
AS 'LOCK uroad_private.network_lock IN ROW SHARE MODE';

CREATE OR REPLACE FUNCTION uroad_private.lock_network() RETURNS void
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
BEGIN
    LOCK network_lock IN EXCLUSIVE MODE;
    PERFORM await_claims('network');
END
$$;

-- Locations have a lock of their own because new holders queue behind whoever waits for one: with a single lock, an
-- erasure that waited for a run would hold up imports too.
CREATE OR REPLACE FUNCTION uroad_private.hold_locations() RETURNS void
LANGUAGE sql
RETURN uroad_private.hold('locations');

-- Waits for the network first, as the holders do, so that the two locks are always taken in the same order.
CREATE OR REPLACE FUNCTION uroad_private.lock_locations() RETURNS void
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
BEGIN
    PERFORM await_network();
    LOCK locations_lock IN EXCLUSIVE MODE;
    PERFORM await_claims('locations');
END
$$;

CREATE OR REPLACE FUNCTION uroad_private.hold_run(run_id int) RETURNS void
LANGUAGE sql
RETURN uroad_private.claim('run ' || run_id);

-- Whether a run is unfinished and no session holds it. It is volatile to get a fresh snapshot, as the run may have
-- finished since the caller's. A standby cannot see the primary's locks, so there the answer is no.
CREATE OR REPLACE FUNCTION uroad_private.run_died(suspect int) RETURNS boolean
LANGUAGE plpgsql VOLATILE SECURITY DEFINER SET search_path FROM CURRENT AS $$
BEGIN
    IF pg_is_in_recovery() OR EXISTS (SELECT FROM claims('run ' || suspect)) THEN
        RETURN false;
    END IF;
    RETURN EXISTS (SELECT FROM run WHERE run_id = suspect AND status <> 'done');
END
$$;
