-- The planner cannot estimate the screen's joins, and a wrong guess would compare every pair.
SET LOCAL enable_nestloop = off;
SET LOCAL enable_mergejoin = off;
SET LOCAL enable_seqscan = off;
SET LOCAL enable_sort = off;
SET LOCAL enable_indexscan = off;  -- A bitmap scan of the same index reads each page once.
SET LOCAL work_mem = '256MB';
