-- PostGIS comes first, since pgRouting needs it.
SELECT name, installed_version, default_version
FROM pg_available_extensions
WHERE name = ANY (%s) AND installed_version IS NOT NULL
ORDER BY name DESC
