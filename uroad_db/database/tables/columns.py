"""The metadata and the kinds of column that the table models share."""

from typing import Any

import sqlalchemy as sa
from geoalchemy2 import Geometry
from sqlalchemy import BigInteger, Integer
from sqlalchemy.dialects.postgresql import TIMESTAMP

metadata = sa.MetaData(schema="uroad_private")
Moment = TIMESTAMP(timezone=True)
NOW = sa.text("clock_timestamp()")


def table(name: str, *columns_and_constraints: Any) -> sa.Table:
    return sa.Table(name, metadata, *columns_and_constraints)


def required(name: str, *details: Any, **options: Any) -> sa.Column[Any]:
    return sa.Column(name, *details, nullable=False, **options)


def counter(name: str, kind: type[Integer] = BigInteger) -> sa.Column[Any]:
    return sa.Column(name, kind, sa.Identity(), primary_key=True)


def shape(kind: str, srid: int) -> Geometry:
    return Geometry(kind, srid=srid, spatial_index=False)


def microseconds(moment: str) -> sa.Computed:
    """Returns a generated column's expression: the timestamp in column `moment`, as microseconds since 1970."""
    return sa.Computed(f"(extract(epoch FROM {moment} - '1970-01-01 00:00Z') * 1000000)::bigint", persisted=True)
