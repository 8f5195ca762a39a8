"""The `uroad` command. Each subcommand parses, calls and prints, and imports its feature only when it runs."""

# Importing these modules adds their commands to `main`.
from uroad_db.cli import admin, experiments, matching, people, requests, results, roads  # noqa: F401
from uroad_db.cli.root import main

__all__ = ["main"]
