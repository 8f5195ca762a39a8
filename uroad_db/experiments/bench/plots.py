"""Plots each experiment's table."""

from itertools import cycle
from pathlib import Path

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from uroad_db.database.session import Record
from uroad_db.writers import replacing

# For the experiments that are drawn as bars: the column of labels, and the column of lengths.
_BAR_COLUMNS = {
    "speed": ("work", "times_baseline_speed"),
    "scaling": ("case", "times_as_long"),
    "commutes": ("workload", "share_of_baseline"),
    "commands": ("work", "seconds"),
}


def draw(experiment: str, rows: list[Record], path: Path) -> None:
    figure = Figure(figsize=(11, 6 if experiment == "assignment" else 3.4), layout="constrained")
    if experiment in _BAR_COLUMNS:
        _bars(figure.add_subplot(), rows, *_BAR_COLUMNS[experiment])
    elif experiment == "stages":
        for panel, (workload, cases) in enumerate(_grouped(rows, "workload").items(), start=1):
            _lines(figure.add_subplot(1, 2, panel, title=workload, yscale="log"), cases, "stage", "seconds", "router")
    elif experiment == "pruning":
        for panel, (sweep, cases) in enumerate(_grouped(rows, "sweep").items(), start=1):
            axes = figure.add_subplot(1, 3, panel, yscale="log")
            _lines(axes, cases, "value", "seconds", "variant")
            axes.set_xlabel(sweep)
    else:
        for row, sweep in enumerate(("riders", "drivers")):
            for column, measure in enumerate(("seconds", "served", "total_detour_m"), start=1):
                axes = figure.add_subplot(2, 3, 3 * row + column, yscale="log" if measure == "seconds" else "linear")
                _lines(axes, _grouped(rows, "sweep")[sweep], sweep, measure, "method")
    lines, labels = figure.axes[0].get_legend_handles_labels()
    if labels:
        figure.legend(lines, labels, loc="outside upper center", ncols=len(labels), frameon=False)
    for axes in figure.axes:
        axes.spines[["top", "right"]].set_visible(False)
    with replacing(path) as draft:
        figure.savefig(draft, format="png", dpi=90, metadata={"Software": None})


def _grouped(rows: list[Record], name: str) -> dict[str, list[Record]]:
    return {value: [row for row in rows if row[name] == value] for value in dict.fromkeys(row[name] for row in rows)}


def _bars(axes: Axes, rows: list[Record], label: str, measure: str) -> None:
    axes.bar_label(axes.barh([row[label] for row in rows], [row[measure] for row in rows]), padding=3)
    axes.invert_yaxis()
    axes.set_xlabel(measure.replace("_", " "))


def _lines(axes: Axes, rows: list[Record], x: str, y: str, series: str) -> None:
    for (name, points), marker in zip(_grouped(rows, series).items(), cycle("osD+"), strict=False):
        axes.plot([row[x] for row in points], [row[y] for row in points], marker=marker, fillstyle="none", label=name)
    axes.set(xlabel=x, ylabel=y.replace("_", " "))
    axes.grid(alpha=0.3)
