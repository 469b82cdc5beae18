"""Works out how a text file was saved."""

import codecs
from collections.abc import Iterable

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)


def guess_encoding(chunks: Iterable[bytes]) -> str:
    """By byte-order mark, else UTF-16 by its zero bytes, else UTF-8 if all of it is, else Windows-1252."""
    decoder = codecs.getincrementaldecoder("utf-8")()
    for index, chunk in enumerate(chunks):
        if index == 0:
            for mark, encoding in _MARKS:
                if chunk.startswith(mark):
                    return encoding
            for start, encoding in ((1, "utf-16-le"), (0, "utf-16-be")):
                if chunk[start:400:2].count(0) > len(chunk[:400]) / 4:
                    return encoding
        try:
            decoder.decode(chunk)
        except UnicodeDecodeError:
            return "cp1252"
    return "utf-8"
