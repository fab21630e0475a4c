"""The errors that a user can mend."""


class InputError(ValueError):
    """Bad input. The message names the place and the mend, and is shown without a traceback."""


class ServerError(RuntimeError):
    """A server could not be started or reached. The message is shown without a traceback."""
