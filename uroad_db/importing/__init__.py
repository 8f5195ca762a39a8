"""Reads any table that a user brings, as a file or as records, into typed rows. Start at pipeline.py.

Each feature declares its own table as a `TableSpec`, in its columns.py. This package only parses. The feature, or the
database, checks what the values mean, such as their ranges and the order of a window.
"""
