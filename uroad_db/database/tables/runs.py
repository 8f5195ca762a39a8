"""Runs, and what they found."""

import sqlalchemy as sa
from sqlalchemy import BigInteger, Boolean, Double, Integer, Numeric, Text
from sqlalchemy.dialects.postgresql import ARRAY, INT8MULTIRANGE, INT8RANGE

from uroad_db.database.tables.columns import NOW, Moment, counter, required, table

# The request versions that have taken part in a real run, as ranges. Rows are only ever added, and never purged.
seen = table("seen", required("versions", INT8RANGE), sa.Index("seen_versions", "versions", postgresql_using="gist"))

run = table(
    "run",
    counter("run_id", Integer),
    required("status", Text, server_default="running"),
    required("dry_run", Boolean),
    required("replay", Boolean),
    required("what_if", Boolean, server_default="false"),
    required("as_of", Moment),
    required("router", Text),
    required("network_id", sa.ForeignKey("network.network_id")),
    required("terms_id", sa.ForeignKey("terms.terms_id")),
    required("horizon_hours", Numeric),
    required("riders", Integer),
    required("drivers", Integer),
    sa.Column("driver_versions", INT8MULTIRANGE),  # The drivers who took part; null once purged.
    sa.Column("declined_matches", ARRAY(BigInteger)),  # The declines in force when the run started.
    sa.Column("apart_keys", ARRAY(BigInteger)),  # The separations in force then.
    sa.Column("candidates", BigInteger),
    sa.Column("cars", Integer),
    sa.Column("optimal", Boolean),
    sa.Column("matched_at_most", Integer),
    sa.Column("matched", Integer),
    sa.Column("total_detour_cm", BigInteger),
    sa.Column("total_price", Numeric),
    sa.Column("seconds", Double),
    sa.Column("error", Text),
    required("started_at", Moment, server_default=NOW),
    sa.Column("finished_at", Moment),
    sa.Column("purged_at", Moment),
    sa.CheckConstraint("status IN ('running', 'done', 'failed')", "run_status"),
    sa.Index("run_unpurged", "started_at", postgresql_where="purged_at IS NULL"),
)

run_stage = table(
    "run_stage",
    sa.Column("run_id", sa.ForeignKey("run.run_id"), primary_key=True),
    sa.Column("position", Integer, primary_key=True),
    required("stage", Text),
    required("pairs_in", BigInteger),
    required("pairs_out", BigInteger),
    required("seconds", Double),
)

# The three tables that a run fills in bulk have no foreign keys: checking each row would cost more than
# storing it, and runs and versions are never deleted.
run_rider = table(
    "run_rider",
    counter("run_rider_key"),
    required("run_id", Integer),
    required("rider_version", BigInteger),
    required("after_time", Integer),
    required("after_euclid", Integer),
    required("after_pickup", Integer),
    required("candidates", Integer),
    sa.Column("block", Integer),
    sa.Column("least_detour_cm", BigInteger),
    sa.Column("driver_version", BigInteger),  # The chosen driver, or else the reason for none.
    sa.Column("reason", Text),
    # candidates_before + candidate.position numbers a candidate within its run, by rider and then by driver. They are
    # two columns because candidates are stored before the run knows every rider's count. Release 0.1 stored the whole
    # number in `position`.
    required("candidates_before", Integer, server_default="0"),
    sa.Index("run_rider_of_run", "run_id", "rider_version", unique=True),
    sa.Index("run_rider_of_rider", "rider_version", "run_id"),
    sa.Index("run_rider_of_driver", "driver_version", "run_id", postgresql_where="driver_version IS NOT NULL"),
)

run_block = table(
    "run_block",
    sa.Column("run_id", Integer, primary_key=True),
    sa.Column("block", Integer, primary_key=True),
    required("riders", Integer),
    required("drivers", Integer),
    required("candidates", Integer),
    required("matched", Integer),
)

# Both indexes lead with the run, so a new run appends to them however many are stored.
candidate = table(
    "candidate",
    required("run_id", Integer),
    required("position", Integer),
    required("rider_version", BigInteger),
    required("driver_version", BigInteger),
    required("pickup_cm", Integer),
    required("return_cm", Integer),
    sa.Column("pickup_ms", Integer),  # Null with flat travel times, where the lengths serve.
    sa.Column("return_ms", Integer),
    sa.Index("candidate_of_rider", "run_id", "rider_version"),
    sa.Index("candidate_of_driver", "run_id", "driver_version"),
)
