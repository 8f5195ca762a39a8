"""Brings the coordinates of a projected graph back to degrees."""

import re
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

Projection = Callable[[NDArray[np.float64]], NDArray[np.float64]]  # Rows of x, y to rows of lon, lat.

# Early OSMnx versions wrote +init=epsg:4326 or {'init': 'epsg:4326'}.
_OLD_STYLE_CRS = re.compile(r"init\W{1,9}(epsg:\d+)", re.IGNORECASE)


def projection_to_degrees(crs: str) -> Projection:
    """Raises a ValueError whose text is the reason."""
    if old_style := _OLD_STYLE_CRS.search(crs):
        crs = old_style[1]
    if crs.lower() == "epsg:4326":
        return lambda points: points

    import pyproj

    try:
        transformer = pyproj.Transformer.from_crs(crs, "epsg:4326", always_xy=True)
    except pyproj.exceptions.ProjError:
        raise ValueError(f"its crs {crs[:100]!r} is not known") from None
    return lambda points: np.column_stack(transformer.transform(points[:, 0], points[:, 1]))
