"""Measures roads. Other packages ask a `Navigator` (navigator.py), which passes the question to one of two routers.

- pgrouting.py searches in the database, on a graph that core.py has made smaller.
- index.py searches in this process, on the distance index that stored_index.py builds and loads.

graph.py stores and reads the graph that both use. landmarks.py gives lower bounds that need no search, and
booked_routes.py stores the route of each booking.
"""
