"""Connections, the private cluster, the schema and its upgrades."""

OLDEST_MAJOR_VERSION = 15
EXTENSIONS = ("postgis", "pgrouting")
OLDEST_EXTENSIONS = {"postgis": (3, 2), "pgrouting": (3, 4)}
