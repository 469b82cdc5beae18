"""Turns the bytes of a user's file into text."""

import logging
from typing import NamedTuple

from bs4 import UnicodeDammit

# These are tried in order, after any byte-order mark. Latin-1 takes any bytes, so the library never goes on to a
# statistical guess, which would misread a short file that is nearly all ASCII.
_ENCODINGS = ["utf-8", "windows-1252", "latin-1"]

# It would otherwise print that an empty file has characters that cannot be decoded.
logging.getLogger("bs4.dammit").addHandler(logging.NullHandler())


class Decoded(NamedTuple):
    """A file's text, without any byte-order mark, and the name of the encoding that it was read in."""

    text: str
    encoding: str


def decode(raw: bytes) -> Decoded:
    """Any bytes give some text."""
    result = UnicodeDammit(raw, user_encodings=_ENCODINGS)
    return Decoded(result.unicode_markup or "", result.original_encoding or "utf-8")
