"""How fast cars go: the speeds of roads, and the traffic of hours."""
