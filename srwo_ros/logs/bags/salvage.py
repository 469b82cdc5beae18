"""Reads MCAP and ROS 1 files from the front, for those whose index is missing because the recorder was cut off."""

import bz2
import sys
from collections.abc import Iterator
from io import BytesIO
from struct import unpack_from
from typing import Any, BinaryIO

from lz4.frame import LZ4FrameDecompressor

if sys.version_info >= (3, 14):
    from compression import zstd
else:
    from backports import zstd

Found = tuple[str, str, int, bytes]
"""A topic, its type, the time of recording, and the message."""

_DECOMPRESSORS: dict[str, Any] = {
    "zstd": zstd.ZstdDecompressor,
    "lz4": LZ4FrameDecompressor,
    "bz2": bz2.BZ2Decompressor,
}
_MAX_RECORD = 1 << 31


def decompress(method: str, data: bytes) -> bytes:
    """As much as the data gives, even if its end is missing."""
    return data if method in ("", "none") else bytes(_DECOMPRESSORS[method]().decompress(data))


def unpack_zstd(source: BinaryIO, target: BinaryIO) -> None:
    """Decompress a file a piece at a time. Raises EOFError, after writing what there is, if its end is missing."""
    with zstd.open(source) as stream:
        while piece := stream.read1(1 << 20):
            target.write(piece)


def scan_mcap(file: BinaryIO) -> Iterator[Found]:
    """Every whole message. Raises EOFError at the cut."""
    schemas, channels = {0: ""}, dict[int, tuple[str, str]]()
    file.seek(8)
    for code, body in _mcap_records(file, top=True):
        if code == 3:
            schemas[unpack_from("<H", body)[0]] = _sized(body, 2).decode()
        elif code == 4:
            channel, schema = unpack_from("<HH", body)
            channels[channel] = _sized(body, 4).decode(), schemas[schema]
        elif code == 5:
            channel, _, time = unpack_from("<HIQ", body)
            yield *channels[channel], time, body[22:]


def _mcap_records(file: BinaryIO, *, top: bool) -> Iterator[tuple[int, bytes]]:
    while (head := file.read(9)) or top:
        if len(head) < 9:
            raise EOFError
        code, size = unpack_from("<BQ", head)
        body = file.read(min(size, _MAX_RECORD))
        if code == 6 and top and len(body) >= 40:
            method = _sized(body, 28)
            yield from _mcap_records(BytesIO(decompress(method.decode(), body[40 + len(method) :])), top=False)
        if len(body) < size:
            raise EOFError
        if code in (2, 15):
            return
        yield code, body


def scan_ros1(file: BinaryIO) -> Iterator[Found]:
    """Every whole message. Raises EOFError at the cut."""
    connections = dict[bytes, tuple[str, str]]()
    file.readline(100)
    for header, body in _ros1_records(file, top=True):
        if header[b"op"] == b"\7":
            connections[header[b"conn"]] = header[b"topic"].decode(), _fields(body)[b"type"].decode()
        elif header[b"op"] == b"\2":
            seconds, nanoseconds = unpack_from("<II", header[b"time"])
            yield *connections[header[b"conn"]], seconds * 1_000_000_000 + nanoseconds, body
    raise EOFError


def _ros1_records(file: BinaryIO, *, top: bool) -> Iterator[tuple[dict[bytes, bytes], bytes]]:
    while head := file.read(4):
        header = _fields(file.read(int.from_bytes(head, "little")))
        size = int.from_bytes(file.read(4), "little")
        is_chunk = top and header[b"op"] == b"\5"
        # A chunk that was never closed has a length of zero.
        body = file.read(size or _MAX_RECORD * is_chunk)
        if is_chunk:
            yield from _ros1_records(BytesIO(decompress(header[b"compression"].decode(), body)), top=False)
        if len(body) < size or not size:
            raise EOFError
        yield header, body


def _fields(data: bytes) -> dict[bytes, bytes]:
    fields, at = {}, 0
    while at < len(data):
        field = _sized(data, at)
        name, _, fields[name] = field.partition(b"=")
        at += 4 + len(field)
    return fields


def _sized(data: bytes, at: int) -> bytes:
    return data[at + 4 : at + 4 + unpack_from("<I", data, at)[0]]
