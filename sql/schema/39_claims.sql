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
