"""Stores what a run found and chose."""
