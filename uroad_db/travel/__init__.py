"""How fast cars go: roads' speeds, traffic by the hour, and the terms that fix both for a run."""
