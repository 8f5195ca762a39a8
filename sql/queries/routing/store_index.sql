INSERT INTO distance_index (network_id, node_order, arc_tails, arc_heads, arc_lengths_cm, arc_roads)
VALUES (%s, %b, %b, %b, %b, %b)
ON CONFLICT (network_id) DO UPDATE SET (node_order, arc_tails, arc_heads, arc_lengths_cm, arc_roads) =
    (excluded.node_order, excluded.arc_tails, excluded.arc_heads, excluded.arc_lengths_cm, excluded.arc_roads)
