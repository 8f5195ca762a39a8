"""Connections, the private cluster, the schema and its upgrades. Start at `Database`, in session.py."""

# What uroad needs of a server.
OLDEST_MAJOR_VERSION = 15
OLDEST_EXTENSIONS = {"postgis": (3, 2), "pgrouting": (3, 4)}
EXTENSIONS = tuple(OLDEST_EXTENSIONS)
