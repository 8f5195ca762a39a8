-- From the first node to the last, which also shows that pgRouting's library loads.
SELECT (road_costs(0, ARRAY[0], ARRAY[nodes - 1], false))[1] FROM current_network()
