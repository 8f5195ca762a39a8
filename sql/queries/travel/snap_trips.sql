-- The nodes at the ends of these trips, in order, or the fault that keeps a trip off the network.
SELECT origin_node, destination_node, (coalesce(given_fault, fault)).*
FROM unnest(%s::float8[], %s::float8[], %s::float8[], %s::float8[])
        WITH ORDINALITY AS trip (origin_lon, origin_lat, destination_lon, destination_lat, position)
CROSS JOIN LATERAL (
    SELECT coalesce(point_fault('origin', origin_lon, origin_lat), point_fault('destination', destination_lon, destination_lat))
) AS checked (given_fault)
LEFT JOIN LATERAL (
    SELECT * FROM snap_ends(origin_lon, origin_lat, destination_lon, destination_lat, (SELECT max_offset_cm()))
    WHERE (given_fault).reason IS NULL
    OFFSET 0
) AS placed ON true
ORDER BY position
