-- A staged row is a request, or the fault that kept a line from being read as one.
CREATE TEMPORARY TABLE staged (LIKE submission, LIKE fault) ON COMMIT DROP;
CREATE TEMPORARY TABLE refused (line bigint, LIKE fault) ON COMMIT DROP;
