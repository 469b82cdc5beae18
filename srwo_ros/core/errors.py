"""The errors that mean a caller's mistake, not a fault of ours."""

import traceback


class SrwoError(ValueError):
    """Bad input. The text names the cause and the remedy."""


class ModelError(SrwoError):
    """A model, matrix or setting that cannot be used."""


def describe(error: BaseException) -> str:
    """An error in a user's code, with the line that raised it, for a message that stands in for its traceback."""
    frames = traceback.extract_tb(error.__traceback__)
    own = [frame for frame in frames[1:] if "importlib" not in frame.filename]
    place = f" ({own[-1].filename}, line {own[-1].lineno})" if own else ""
    return f"{type(error).__name__}: {error!s:.500}{place}"
