"""The errors that a user can cure. The command line prints them without a traceback and exits with status 2."""


class NeurofixError(Exception):
    """An error whose message names the cause and the cure."""


class InputError(NeurofixError, ValueError):
    """A recording, model, setting or argument that cannot be used."""


class MissingToolError(NeurofixError, RuntimeError):
    """A compiler, simulator or optional package that is not installed."""


def require(condition: object, message: str) -> None:
    """Raise `InputError` unless `condition` holds."""
    if not condition:
        raise InputError(message)
