"""What binds people, whom requests name by their person_id."""

import sqlalchemy as sa
from sqlalchemy import BigInteger, Boolean, Text
from sqlalchemy.dialects.postgresql import INT8RANGE, ExcludeConstraint

from uroad_db.database.tables.columns import NOW, Moment, counter, metadata, required

# Two people who are kept apart, the lesser id first. An undone row stays, since past runs refer to it.
separation = sa.Table(
    "separation",
    metadata,
    counter("separation_key"),
    required("one_person", Text),
    required("other_person", Text),
    required("since", Moment, server_default=NOW),
    sa.Column("ended_at", Moment),
    sa.Index("separation_in_force", "one_person", "other_person", unique=True, postgresql_where="ended_at IS NULL"),
    sa.Index("separation_of_one", "one_person"),
    sa.Index("separation_of_other", "other_person"),
)

# When a booked request keeps its person busy: for its span, and a rider until they are dropped off.
engagement = sa.Table(
    "engagement",
    metadata,
    sa.Column("version_key", BigInteger, primary_key=True, autoincrement=False),
    required("person_key", BigInteger),
    required("span_end_us", BigInteger),
    required("busy_us", INT8RANGE),
    required("inherited", Boolean, server_default="false"),  # Version 0.1 booked it over another.
    sa.Index("engagement_of_person", "person_key"),
    # A range of one number stands in for equality, which GiST has only with a further extension.
    ExcludeConstraint(
        (sa.text("numrange(person_key, person_key, '[]')"), "&&"),
        ("busy_us", "&&"),
        name="one_place_at_a_time",
        where="NOT inherited",
    ),
)
