"""Reads a table from CSV, TSV, a workbook or JSON Lines, packed or not. Start at `open_table`, in table.py.

This package gives rows of cells. What the columns mean is for its callers to say.
"""
