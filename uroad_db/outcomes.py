"""What the Python API returns for an import and for a run."""

from dataclasses import dataclass
from datetime import datetime
from decimal import Decimal
from typing import Any


@dataclass(frozen=True)
class ImportResult:
    """How many rows were new, changed an open request, were already stored, or were skipped as bad."""

    added: int
    updated: int
    unchanged: int
    skipped: int


@dataclass(frozen=True)
class Run:
    """A finished run. `stages` are its rows of uroad.run_stages, and `batches` counts each server's batches."""

    run_id: int
    dry_run: bool
    as_of: datetime
    router: str
    speed_kmh: Decimal
    rate_per_km: Decimal
    riders: int
    drivers: int
    candidates: int
    matched: int
    total_detour_m: Decimal
    total_price: Decimal
    seconds: float
    stages: list[dict[str, Any]]
    batches: dict[str, int]
    # These fields have defaults so that users' code that makes its own Run, such as a test, need not give them.
    cars: int = 0
    optimal: bool = True
    matched_at_most: int = 0
    travel_times: str = "flat"
    baseline: "Run | None" = None  # For a what-if, the same replay on unchanged terms.
