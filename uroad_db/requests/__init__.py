"""Drivers' and riders' requests: their columns, and storing, measuring and erasing them."""
