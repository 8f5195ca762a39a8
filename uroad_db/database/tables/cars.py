"""The cars that runs chose, and who sits in them. sql/schema/60_cars.sql fills in their plans."""

import sqlalchemy as sa
from sqlalchemy import BigInteger, Integer, Numeric, Text
from sqlalchemy.dialects.postgresql import ARRAY

from uroad_db.database.tables.columns import Moment, counter, metadata, required


class _Point(sa.types.UserDefinedType[str]):
    cache_ok = True

    def get_col_spec(self, **options: object) -> str:
        return "point"


car = sa.Table(
    "car",
    metadata,
    counter("car_id"),
    required("run_id", sa.ForeignKey("run.run_id")),  # The run that first chose it.
    required("terms_id", Text),  # These two are those of the run that last added a rider.
    required("as_of", Moment),
    required("driver_key", BigInteger),
    required("driver_version", BigInteger),
    required("status", Text),
    sa.Column("grows", BigInteger),  # The booked car of which a dry run made this larger copy.
    required("revision", Integer, server_default="0"),  # Rises whenever its riders change.
    required("seats", Integer),
    required("riders", Integer),
    sa.Column("legs_cm", ARRAY(Integer)),  # From each of its places to each, row by row.
    sa.Column("legs_time", ARRAY(Integer)),
    *(sa.Column(name, Moment) for name in ("departs_at", "arrives_at", "alone_arrives_at")),
    sa.Column("detour_cm", BigInteger),
    sa.Column("fare", Numeric),
    sa.CheckConstraint("status IN ('active', 'cancelled', 'proposed')", "car_status"),
    sa.UniqueConstraint("car_id", "seats", name="car_seats"),
    sa.Index("one_car_a_driver", "driver_key", unique=True, postgresql_where="status = 'active'"),
    sa.Index("car_of_driver", "driver_version"),
    sa.Index("car_of_run", "run_id"),
    sa.Index("car_with_room", "departs_at", postgresql_where="status = 'active' AND riders < seats"),
)

# What a rider was told, with a row for each booking or dry run. One who leaves the car gives up the seat, and the rest
# of the row stays as it was.
passenger = sa.Table(
    "passenger",
    metadata,
    counter("passenger_key"),
    required("car_id", BigInteger),
    required("rider_version", BigInteger),
    sa.Column("seat", Integer),
    required("seats", Integer),  # The car's, so that a constraint can see them.
    required("pair_price", Numeric),
    sa.Column("price", Numeric),
    sa.Column("boards", Integer),  # Positions in `path`, which starts at 0.
    sa.Column("alights", Integer),
    *(sa.Column(name, Moment) for name in ("departs_at", "pickup_at", "dropoff_at", "arrives_at")),
    sa.Column("pickup_spot", _Point),  # Longitude and latitude.
    sa.Column("dropoff_spot", _Point),
    sa.Column("pickup_road_names", Text),  # These two are null until the network is replaced, and its roads are gone.
    sa.Column("dropoff_road_names", Text),
    sa.Column("path", ARRAY(Integer)),  # The nodes of the driver's origin, every stop, and the driver's destination.
    sa.CheckConstraint("seat BETWEEN 1 AND seats", "seat_exists"),
    sa.UniqueConstraint("car_id", "seat", name="one_rider_a_seat", deferrable=True),
    sa.ForeignKeyConstraint(["car_id", "seats"], ["car.car_id", "car.seats"], ondelete="CASCADE"),
    sa.Index("one_seat_a_rider", "car_id", "rider_version", unique=True, postgresql_where="seat IS NOT NULL"),
    sa.Index("passenger_of_rider", "rider_version", "car_id"),
)
