"""Reading, checking and storing driver and rider requests."""
