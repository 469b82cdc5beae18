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


def guess_encoding(chunks: Iterable[bytes]) -> tuple[str, bool]:
    """By byte-order mark, else UTF-16 by its zero bytes, else UTF-8 if most of it is, else Windows-1252.

    Also returns whether that is certain.
    """
    decoder, wide, broken = codecs.getincrementaldecoder("utf-8")("replace"), 0, 0
    for index, chunk in enumerate(chunks):
        if index == 0:
            for mark, encoding in _MARKS:
                if chunk.startswith(mark):
                    return encoding, True
            for start, encoding in ((1, "utf-16-le"), (0, "utf-16-be")):
                if chunk[start:400:2].count(0) > len(chunk[:400]) / 4:
                    return encoding, True
        text = decoder.decode(chunk)
        broken += text.count("\N{REPLACEMENT CHARACTER}")
        wide += len(text) - len(text.encode("ascii", "ignore"))
    return "cp1252" if 2 * broken > wide else "utf-8", not broken
