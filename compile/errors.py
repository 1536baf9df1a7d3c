"""The one exception type for bad input."""


class LimbloadError(ValueError):
    """Bad input. The message names the cause and the mend; commands print it and exit with 2."""
