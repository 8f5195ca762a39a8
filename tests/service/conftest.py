from tests.support.service import beside, changes, gate, held_run, new_server, own_server, spawn, threads  # noqa: F401
