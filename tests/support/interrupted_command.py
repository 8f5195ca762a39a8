"""The `uroad` command, which gets SIGINT just after it has sent a statement that holds the text INTERRUPT_AT.

The driver cancels a query only if the signal finds it waiting. Just after sending it is not yet waiting, and that gap
is too short for a test to hit from outside.
"""

import os
import signal

import psycopg

from uroad_db.cli import main

_send = psycopg.Cursor._execute_send


def _send_then_interrupt(cursor, query, **options):
    _send(cursor, query, **options)
    if os.environ["INTERRUPT_AT"].encode() in query.query:
        signal.raise_signal(signal.SIGINT)


if __name__ == "__main__":
    psycopg.Cursor._execute_send = _send_then_interrupt
    main()
