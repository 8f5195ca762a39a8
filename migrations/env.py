"""Alembic's entry point. `uroad init` and `alembic upgrade head` both come through here."""

import sys

from alembic import context

from uroad_db.database.session import Database
from uroad_db.database.upgrade import run_migrations
from uroad_db.errors import UroadError
from uroad_db.feedback import TerminalFeedback

if context.is_offline_mode():
    sys.exit("An upgrade inspects the database, so it cannot be written out as a script.")
if given := context.config.attributes.get("database"):  # From `upgrade`, and not from the alembic command.
    run_migrations(given)
else:
    try:
        with Database(feedback=TerminalFeedback()) as database:
            run_migrations(database)
    except UroadError as error:
        sys.exit(str(error))
