"""Chooses among the cars, block by block."""
