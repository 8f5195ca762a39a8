"""The errors that a user can act on. Anything else is a bug and keeps its traceback."""


class UroadError(Exception):
    """Work was refused or failed. The message names the cause and, where there is one, the fix."""


class ConnectionLostError(UroadError):
    """The server cannot be reached, or went away. Trying again later may work."""


class SchemaError(UroadError):
    """The database's schema is missing, or is not the one that this release needs."""


def interrupt_behind(error: BaseException | None) -> KeyboardInterrupt | None:
    """Returns the error itself if it is a Ctrl-C, or else the Ctrl-C that was being handled when it was raised."""
    while error is not None and not isinstance(error, KeyboardInterrupt):
        error = error.__context__
    return error
