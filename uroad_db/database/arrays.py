"""Moves whole NumPy arrays to and from PostgreSQL, with no Python object for each value."""

from collections.abc import Mapping
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from uroad_db.database.connections import Connection

Integers: TypeAlias = NDArray[np.int64]

_COPY_HEADER = b"PGCOPY\n\xff\r\n\0" + bytes(8)
_COPY_TRAILER = b"\xff\xff"
_ROWS_PER_WRITE = 100_000


def unpack(packed: bytes | None, layout: str = ">i8") -> NDArray[Any]:
    """Reads a column that SQL packed into one value, as with `string_agg(int8send(x), '')`, into 64-bit numbers."""
    values = np.frombuffer(packed or b"", dtype=layout)
    return values.astype(np.float64 if values.dtype.kind == "f" else np.int64)


def array_literal(values: NDArray[Any]) -> str:
    """Returns the text of an SQL array, such as `{1,2,3}`."""
    return "{" + ",".join(map(str, values.tolist())) + "}"


def multirange_literal(keys: Integers) -> str:
    """Returns a set of keys as the text of an SQL multirange: 1, 2, 3 and 7 give `{[1,3],[7,7]}`.

    Requests that were imported together have consecutive keys, so the text stays short.
    """
    if not len(keys):
        return "{}"
    keys = np.sort(keys)
    breaks = np.flatnonzero(np.diff(keys) > 1)
    firsts, lasts = keys[np.r_[0, breaks + 1]].tolist(), keys[np.r_[breaks, -1]].tolist()
    return "{" + ",".join(f"[{first},{last}]" for first, last in zip(firsts, lasts, strict=True)) + "}"


def copy_columns(connection: Connection, table: str, columns: Mapping[str, tuple[str, NDArray[Any]]]) -> None:
    """Stores rows by binary COPY.

    `columns` maps each name to a NumPy type code and the values. The code must match the SQL type: "i4" for `int`.
    """
    # In COPY's binary format, a row is its number of fields, and then each field's size and value, all big-endian.
    layout = [("fields", ">i2")]
    for name, (code, _) in columns.items():
        layout += [(f"{name} size", ">i4"), (name, f">{code}")]
    total = len(next(iter(columns.values()))[1])
    with connection.cursor().copy(f"COPY {table} ({', '.join(columns)}) FROM STDIN (FORMAT binary)") as copy:
        copy.write(_COPY_HEADER)
        for start in range(0, total, _ROWS_PER_WRITE):
            rows = np.empty(min(_ROWS_PER_WRITE, total - start), dtype=layout)
            rows["fields"] = len(columns)
            for name, (code, values) in columns.items():
                rows[f"{name} size"] = np.dtype(code).itemsize
                rows[name] = values[start : start + _ROWS_PER_WRITE]
            copy.write(rows.tobytes())
        copy.write(_COPY_TRAILER)
