"""Turns the bytes of a user's file into text."""

import logging
import re
from typing import IO, NamedTuple

# These are tried in order, after any byte-order mark. Latin-1 takes any bytes, so the library never goes on to a
# statistical guess, which would misread a short file that is nearly all ASCII.
_ENCODINGS = ["utf-8", "windows-1252", "latin-1"]
_NOT_ASCII = re.compile(rb"[\x80-\xff]+")
_BLOCK_BYTES = 1 << 18
_MOST_SAMPLES = 10_000

# It would otherwise print that an empty file has characters that cannot be decoded.
logging.getLogger("bs4.dammit").addHandler(logging.NullHandler())


class Decoded(NamedTuple):
    """A file's text, without any byte-order mark, and the name of the encoding that it was read in."""

    text: str
    encoding: str


def decode(raw: bytes) -> Decoded:
    """Any bytes give some text."""
    # It takes a while to import, and not every run reads text.
    from bs4 import UnicodeDammit

    result = UnicodeDammit(raw, user_encodings=_ENCODINGS)
    return Decoded(result.unicode_markup or "", result.original_encoding or "utf-8")


def encoding_of(file: IO[bytes]) -> str:
    """That in which `decode` reads a file, found without holding the file: ASCII is alike in all that it tries."""
    from bs4.dammit import EncodingDetector

    marked = EncodingDetector.strip_byte_order_mark(file.read(4))[1]
    if marked and marked != "utf-8":
        return marked
    file.seek(0)
    samples: set[bytes] = set()
    while len(samples) < _MOST_SAMPLES and (block := file.read(_BLOCK_BYTES) + file.readline(_BLOCK_BYTES)):
        if not block.isascii():
            samples.update(_NOT_ASCII.findall(block))
    return decode(b" " + b" ".join(samples)).encoding
