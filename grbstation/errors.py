"""The error that users see."""


class StationError(Exception):
    """Bad input, settings or surroundings. The message names the cause and is shown without a traceback."""
