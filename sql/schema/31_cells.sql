-- Square cells on the plane, and the anchors by which the screen rules out many drivers at once: see
-- `prune` in sql/queries/matching.sql. Any point would be a correct anchor, so the choices here affect only speed.

-- From 0 to 2001. The plane is centred on the network, and whatever lies over 1,000 cells out shares the last cell.
CREATE OR REPLACE FUNCTION uroad_private.cell_number(along_cm float8, cell_cm float8) RETURNS int
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN width_bucket(along_cm, -1000 * cell_cm, 1000 * cell_cm, 2000);

CREATE OR REPLACE FUNCTION uroad_private.cell(place point, cell_cm float8) RETURNS point
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN point(uroad_private.cell_number(place[0], cell_cm), uroad_private.cell_number(place[1], cell_cm));

-- Half a cell from the centre of one cell, on the side that faces away from the other. A rider who suits a trip
-- lies near the line between its ends, so the way to them from such an anchor leads almost straight past the driver.
CREATE OR REPLACE FUNCTION uroad_private.anchor(cell point, other_cell point, cell_cm float8) RETURNS point
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN (cell - point(1000.5, 1000.5) + (cell - other_cell) * point(0.5 / greatest(1, cell <-> other_cell), 0))
    * point(cell_cm, 0);

-- The numbers of a trip's two cells and of its time slot, as the digits of one key, since a join on one column is
-- the quickest. A power of two as the base would make the keys' hashes collide.
CREATE OR REPLACE FUNCTION uroad_private.band(origin_cell point, destination_cell point, slot int) RETURNS bigint
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN (((origin_cell[0] * 2003 + origin_cell[1]) * 2003 + destination_cell[0]) * 2003 + destination_cell[1])::bigint
    * 2003 + slot;

CREATE OR REPLACE FUNCTION uroad_private.corridor(band bigint) RETURNS bigint
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN band / 2003;

CREATE OR REPLACE FUNCTION uroad_private.corridor_cells(corridor bigint)
RETURNS TABLE (origin_cell point, destination_cell point)
LANGUAGE sql IMMUTABLE PARALLEL SAFE
BEGIN ATOMIC
    SELECT point(corridor / 2003 / 2003 / 2003, corridor / 2003 / 2003 % 2003), point(corridor / 2003 % 2003, corridor % 2003);
END;
