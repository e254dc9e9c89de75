"""What hopsim raises."""


class InputError(ValueError):
    """A scenario, a file or an argument cannot be used. The message says where, why and the fix."""

    __module__ = "hopsim"


class ProtocolError(RuntimeError):
    """A protocol's own code raised an exception, which is this one's `__cause__`."""

    __module__ = "hopsim"


class InternalError(RuntimeError):
    """hopsim has a fault."""

    __module__ = "hopsim"


class InputWarning(UserWarning):
    """Something was read in a way that you may not expect, or the results need care."""

    __module__ = "hopsim"


def refusal(place: object, cause: str, fix: str) -> InputError:
    """An error in the form that the command's have."""
    return InputError(f"{place}: {cause}\n  fix: {fix}")
