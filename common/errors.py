"""The errors that users see. Each message names the place and the cause, and says what to change."""


class CoastpointError(Exception):
    """Any refusal that the product can explain."""


class InputError(CoastpointError, ValueError):
    """A file, flag or argument is wrong. The command line exits with 2."""


class ImpossibleRunError(CoastpointError):
    """The input is sound, but this train cannot make this run. The command line exits with 3."""


class OutOfTimeError(CoastpointError):
    """A solver met its deadline with nothing to show; the run may still be possible. The command line exits with 4."""
