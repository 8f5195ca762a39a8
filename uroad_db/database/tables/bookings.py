"""Cars and their passengers, bookings and their routes, and the constraints on people.

sql/schema/61_bookings.sql stores cars and bookings, and 60_cars.sql fills in each car's plan.
"""

import sqlalchemy as sa
from sqlalchemy import BigInteger, Boolean, Integer, Numeric, Text
from sqlalchemy.dialects.postgresql import ARRAY, INT8RANGE, ExcludeConstraint

from uroad_db.database.tables.columns import NOW, Moment, counter, required, table


class _Point(sa.types.UserDefinedType[str]):
    cache_ok = True

    def get_col_spec(self, **options: object) -> str:
        return "point"


car = table(
    "car",
    counter("car_id"),
    required("run_id", sa.ForeignKey("run.run_id")),  # The run that first chose it.
    required("terms_id", Text),  # terms_id and as_of are those of the run that last added a rider.
    required("as_of", Moment),
    required("driver_key", BigInteger),
    required("driver_version", BigInteger),
    required("status", Text),
    sa.Column("grows", BigInteger),  # The booked car of which a dry run made this larger copy.
    required("revision", Integer, server_default="0"),  # Rises whenever its riders change.
    required("seats", Integer),
    required("riders", Integer),
    sa.Column("legs_cm", ARRAY(Integer)),  # A square matrix, row by row: from each waypoint to each.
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

# A rider's seat, times and price in a car, whether booked or proposed by a dry run. When the rider leaves the car,
# `seat` becomes null and the rest of the row stays as it was.
passenger = table(
    "passenger",
    counter("passenger_key"),
    required("car_id", BigInteger),
    required("rider_version", BigInteger),
    sa.Column("seat", Integer),
    required("seats", Integer),  # A copy of the car's, so that seat_exists can check it.
    required("pair_price", Numeric),  # What the rider would pay if alone in the car.
    sa.Column("price", Numeric),  # What they do pay: see sql/schema/22_rules.sql.
    sa.Column("boards", Integer),  # Positions in `path`, which starts at 0.
    sa.Column("alights", Integer),
    *(sa.Column(name, Moment) for name in ("departs_at", "pickup_at", "dropoff_at", "arrives_at")),
    sa.Column("pickup_spot", _Point),  # Longitude and latitude.
    sa.Column("dropoff_spot", _Point),
    sa.Column("pickup_road_names", Text),  # Road names are stored only when the network is replaced.
    sa.Column("dropoff_road_names", Text),
    sa.Column("path", ARRAY(Integer)),  # The nodes of the driver's origin, every stop, and the driver's destination.
    sa.CheckConstraint("seat BETWEEN 1 AND seats", "seat_exists"),
    sa.UniqueConstraint("car_id", "seat", name="one_rider_a_seat", deferrable=True),
    sa.ForeignKeyConstraint(["car_id", "seats"], ["car.car_id", "car.seats"], ondelete="CASCADE"),
    sa.Index("one_seat_a_rider", "car_id", "rider_version", unique=True, postgresql_where="seat IS NOT NULL"),
    sa.Index("passenger_of_rider", "rider_version", "car_id"),
)

booking = table(
    "booking",
    counter("match_id"),
    required("run_id", sa.ForeignKey("run.run_id")),
    required("rider_key", BigInteger),
    required("driver_key", BigInteger),
    required("rider_version", sa.ForeignKey("request.version_key")),
    required("driver_version", sa.ForeignKey("request.version_key")),
    required("pickup_cm", Integer),
    required("return_cm", Integer),
    required("status", Text, server_default="active"),
    required("booked_at", Moment),
    sa.Column("ended_at", Moment),
    sa.Column("ended_by", Text),
    required("car_id", BigInteger),
    required("passenger_key", sa.ForeignKey("passenger.passenger_key"), unique=True),
    sa.CheckConstraint("status IN ('active', 'cancelled', 'declined')", "booking_status"),
    sa.CheckConstraint("(status = 'active') = (ended_at IS NULL)", "booking_end"),
    sa.Index("booking_of_run", "run_id"),
    sa.Index("booking_of_rider", "rider_version"),
    sa.Index("booking_of_driver", "driver_version"),
    sa.Index("one_booking_a_rider", "rider_key", unique=True, postgresql_where="status = 'active'"),
    sa.Index("booking_of_car", "car_id", "rider_version"),
    sa.Index("booking_ended", "ended_at", postgresql_where="ended_at IS NOT NULL"),
    sa.Index(
        "declined_pair_stays_apart",
        "rider_key",
        "driver_key",
        unique=True,
        postgresql_where="status <> 'cancelled'",
    ),
)

# A booking's route, as road keys in driving order. A negative key is a road driven from its target to its source.
route = table(
    "route",
    sa.Column("match_id", sa.ForeignKey("booking.match_id"), primary_key=True),
    required("pickup_roads", ARRAY(Integer)),
    required("rider_trip_roads", ARRAY(Integer)),
    required("return_roads", ARRAY(Integer)),
    required("driver_trip_roads", ARRAY(Integer)),
    required("lengths_cm", ARRAY(Integer)),  # Of the four routes above, in that order.
    # How many roads the car has entered by the end of each quarter of an hour, from the quarter in which it departs.
    required("entered_by_quarter", ARRAY(Integer)),
)

# Two people who are kept apart, the lesser id first. A row that has ended stays, since past runs refer to it.
separation = table(
    "separation",
    counter("separation_key"),
    required("one_person", Text),
    required("other_person", Text),
    required("since", Moment, server_default=NOW),
    sa.Column("ended_at", Moment),
    sa.Index("separation_in_force", "one_person", "other_person", unique=True, postgresql_where="ended_at IS NULL"),
    sa.Index("separation_of_one", "one_person"),
    sa.Index("separation_of_other", "other_person"),
)

# The time for which a booked request keeps its person busy: its span, or until the drop-off if that is later.
engagement = table(
    "engagement",
    sa.Column("version_key", BigInteger, primary_key=True, autoincrement=False),
    required("person_key", BigInteger),
    required("span_end_us", BigInteger),
    required("busy_us", INT8RANGE),
    required("inherited", Boolean, server_default="false"),  # Release 0.1 booked it although it overlaps another.
    sa.Index("engagement_of_person", "person_key"),
    # A range of one number stands in for equality, which GiST has only with a further extension.
    ExcludeConstraint(
        (sa.text("numrange(person_key, person_key, '[]')"), "&&"),
        ("busy_us", "&&"),
        name="one_place_at_a_time",
        where="NOT inherited",
    ),
)
