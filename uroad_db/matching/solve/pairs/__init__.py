"""Kuhn-Munkres, for blocks of plain pairs."""
