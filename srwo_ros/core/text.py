"""Text that strangers have chosen."""


def printable(text: str) -> str:
    """The text with control characters spelled out, so that it cannot steer a terminal."""
    return text if text.isprintable() else "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)
