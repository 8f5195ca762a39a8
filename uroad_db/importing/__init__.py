"""Reads any table that a user brings, as a file or as records, into typed rows."""
