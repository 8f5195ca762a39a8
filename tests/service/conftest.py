from tests.support.service import beside, changes, gate, held_run, spawn, threads  # noqa: F401
