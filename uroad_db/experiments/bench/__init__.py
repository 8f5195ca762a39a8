"""`uroad bench`. Each experiment yields the rows of one table, and docs/performance.md gives the method and results."""

from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from tempfile import TemporaryDirectory

from uroad_db.database.session import Database, Record
from uroad_db.errors import UroadError
from uroad_db.experiments.bench import authors, performance, plots
from uroad_db.experiments.bench.harness import Harness
from uroad_db.experiments.scratch import copy_network, create_scratch
from uroad_db.reporting.formats import write_csv
from uroad_db.routing.stored_index import build_index, why_index_cannot_run
from uroad_db.writers import replacing_text

EXPERIMENTS: dict[str, Callable[[Harness], Iterator[Record]]] = {
    "speed": performance.speed,
    "scaling": performance.scaling,
    "stages": authors.stages,
    "pruning": authors.pruning,
    "assignment": authors.assignment,
    "commutes": performance.commutes,
    "commands": performance.commands,
}


def run_bench(
    database: Database, names: Sequence[str], output: Path, *, scale: float, workloads: Path | None
) -> Iterator[tuple[str, list[Record]]]:
    """Runs experiments on a scratch copy of the network. Yields each name and table once its files are written."""
    database.execute("SELECT current_network()")  # Refuses if none is loaded.
    if obstacle := why_index_cannot_run():
        raise UroadError(f"{obstacle} The experiments cannot do without it.")
    output.mkdir(parents=True, exist_ok=True)
    scratch = create_scratch(database, "uroad_bench")
    try:
        database.feedback.step("Copying the network to a scratch database.")
        copy_network(database, scratch)
        if not scratch.value("SELECT has_index FROM uroad.networks WHERE is_current"):
            build_index(scratch)
        with TemporaryDirectory() as folder:
            harness = Harness(scratch, Path(folder), scale, workloads)
            for name in names:
                database.feedback.step(f"Measuring {name}.")
                rows = list(EXPERIMENTS[name](harness))
                with replacing_text(output / f"{name}.csv") as file:
                    write_csv(list(rows[0]), rows, file)
                plots.draw(name, rows, output / f"{name}.png")
                yield name, rows
    finally:
        scratch.drop()
