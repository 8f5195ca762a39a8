SELECT string_agg(float8send(plane_x_cm), ''), string_agg(float8send(plane_y_cm), ''), string_agg(int4send(pocket), '')
FROM (SELECT * FROM node ORDER BY node_key) AS in_order
