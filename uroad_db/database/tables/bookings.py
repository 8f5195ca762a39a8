"""Bookings and their routes."""

import sqlalchemy as sa
from sqlalchemy import BigInteger, Integer, Text
from sqlalchemy.dialects.postgresql import ARRAY

from uroad_db.database.tables.columns import Moment, counter, metadata, required

booking = sa.Table(
    "booking",
    metadata,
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

# Road keys in driving order; a negative one is driven from its target to its source.
route = sa.Table(
    "route",
    metadata,
    sa.Column("match_id", sa.ForeignKey("booking.match_id"), primary_key=True),
    required("pickup_roads", ARRAY(Integer)),
    required("rider_trip_roads", ARRAY(Integer)),
    required("return_roads", ARRAY(Integer)),
    required("driver_trip_roads", ARRAY(Integer)),
    required("lengths_cm", ARRAY(Integer)),  # Of those four.
    # How many of the car's roads it has entered by the end of each quarter of an hour, from that of its departure.
    required("entered_by_quarter", ARRAY(Integer)),
)
