"""Finds a run's candidates: the screen in SQL, then the road stages."""
