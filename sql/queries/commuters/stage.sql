-- The key of a staged commuter is their line in the file.
CREATE TEMPORARY TABLE staged_commuter (LIKE commuter) ON COMMIT DROP;
SELECT lock_imports();
