"""Fills the template in page/, and puts its styles, scripts and data inside it."""

import base64
import hashlib
from datetime import datetime, timedelta
from decimal import Decimal
from pathlib import Path

import jinja2

from uroad_db.database.session import Record
from uroad_db.reporting.report import charts, notes
from uroad_db.reporting.report.facts import Facts
from uroad_db.reporting.report.map import pack_map

_FOLDER = Path(__file__).with_name("page")
_STYLES = ("page", "explorer", "charts")
# Joined into one module, since a page opened from a file cannot import others.
_SCRIPTS = ("text", "lines", "view", "gestures", "labels", "backdrop", "route", "map", "table", "detail", "main")


def render_page(facts: Facts) -> str:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(_FOLDER),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {"number": _number, "plain": _plain, "percent": _percent}
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "default": float}
    script, pairs = _joined(_SCRIPTS, "js"), facts.pairs
    as_of = facts.run["as_of"].astimezone(facts.zone)
    has_every_pair = len(pairs) == facts.run["matched"]
    return environment.get_template("report.html").render(
        run=facts.run,
        network=facts.network,
        as_of=as_of,
        saved_m=sum(pair["rider_trip_m"] - pair["detour_m"] for pair in pairs) if has_every_pair else None,
        notes=notes.notes(facts),
        credit=notes.credit(facts),
        funnel=charts.funnel(facts.stages),
        reasons=charts.reasons(facts),
        detours_km=charts.histogram([pair["detour_m"] / 1000 for pair in pairs]),
        prices=charts.histogram([pair["price"] for pair in pairs]),
        data={
            "pairs": [_for_script(pair, facts) for pair in pairs],
            "today": as_of.date().isoformat(),
            "map": pack_map(facts),
        },
        style=_joined(_STYLES, "css"),
        script=script,
        script_sha256=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
    )


def _for_script(pair: Record, facts: Facts) -> Record:
    """Times are made local here, so that the reader's own time zone plays no part."""
    times = {
        name: (value + timedelta(seconds=0.5)).astimezone(facts.zone).isoformat(timespec="seconds")
        for name, value in pair.items()
        if isinstance(value, datetime)
    }
    shape = "route" if pair["key"] in facts.routes else "sketch" if pair["key"] in facts.sketches else None
    return pair | times | {"shape": shape}


def _joined(names: tuple[str, ...], extension: str) -> str:
    return "\n".join((_FOLDER / f"{name}.{extension}").read_text(encoding="utf-8") for name in names)


def _number(value: Decimal | float, decimals: int = 0) -> str:
    return f"{value:z,.{decimals}f}"


def _plain(value: Decimal, least_decimals: int = 0) -> str:
    """Every digit that matters, and no trailing zeros."""
    return _number(value, max(least_decimals, len(f"{value.normalize():f}".partition(".")[2])))


def _percent(share: float) -> str:
    """Never rounds some to none, or nearly all to all."""
    if 0 < share < 0.001:
        return "under 0.1%"
    return f"{min(share, 0.999) if share < 1 else share:.1%}".replace(".0%", "%")
