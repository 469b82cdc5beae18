"""The errors that mean a caller's mistake, not a fault of ours."""


class SrwoError(ValueError):
    """Bad input. The text names the cause and the remedy."""


class ModelError(SrwoError):
    """A model, matrix or setting that cannot be used."""
