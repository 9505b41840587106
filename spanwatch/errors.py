"""The error that users are meant to read."""


class InputError(Exception):
    """Bad input. The message names the file, line or key, the cause and the remedy; commands exit with 2."""
