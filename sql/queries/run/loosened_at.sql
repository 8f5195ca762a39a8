-- When something last happened that can let requests be booked which could not be before. All of these take the
-- booking lock, so they commit in the order of their times.
SELECT greatest(
    (SELECT max(ended_at) FROM booking),
    (SELECT max(ended_at) FROM separation),
    (SELECT cancelled_at FROM request WHERE cancelled_at > %(since)s::timestamptz AND person_id IS NOT NULL ORDER BY cancelled_at DESC LIMIT 1),
    %(since)s::timestamptz)
