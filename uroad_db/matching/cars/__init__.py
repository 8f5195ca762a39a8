"""Lists the allowed cars. Start at listing.py.

groups.py finds which riders can share a driver, and stop_orders.py the shortest route for each such group.
"""
