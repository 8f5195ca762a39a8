SELECT length(node_order) = 4 * nodes
    AND 4 * (SELECT sum(1 + (backward_cost > 0)::int) FROM edge WHERE metric_id = 0)
        = ALL (ARRAY[length(arc_tails), length(arc_heads), length(arc_lengths_cm), length(arc_roads)])
FROM distance_index
JOIN current_network() USING (network_id)
