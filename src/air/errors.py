"""The one exception that a user has to read."""


class AirError(Exception):
    """A fault in the input or the surroundings. The message names the file, the place and the cause."""
