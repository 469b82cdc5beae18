"""Records that have been read. A replay goes through a bag several times: to choose sources, to examine, and to run."""

import pickle
import shutil
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from tempfile import TemporaryDirectory, gettempdir

import lz4.frame

from srwo_ros.logs.bags.storage import Record

_MOST_IN_MEMORY, _BATCH_BYTES = 16_000_000, 4_000_000
_BYTES_PER_RECORD = 150
"""What Python adds to a message."""
_SHARE_OF_FREE_SPACE = 0.25
"""The rest is left to the smoother and the results."""

_Reader = Callable[[frozenset[str]], Iterator[Record]]


class KeptRecords:
    """Each whole pass is kept in memory while there is room, and after that in a temporary file if that pays."""

    def __init__(self) -> None:
        self._passes: dict[frozenset[str], _Reader] = {}
        self._room = _MOST_IN_MEMORY

    def of(self, topics: frozenset[str]) -> Iterator[Record] | None:
        """None unless one pass had all these topics."""
        having = [each for each in self._passes if topics <= each]
        return self._passes[min(having, key=len)](topics) if having else None

    def keeping(
        self, topics: frozenset[str], records: Iterable[Record], count: int, most_in_file: float
    ) -> Iterator[Record]:
        """The same records, of which there are about `count`. A file is used for up to `most_in_file` bytes of them."""
        records, batch, size = iter(records), list[Record](), 0
        for record in records:
            yield record
            batch.append(record)
            if (size := size + len(record[2]) + _BYTES_PER_RECORD) > self._room:
                break
        else:
            self._passes[topics] = lambda wanted: (record for record in batch if record[0] in wanted)
            self._room -= size
            return
        expected = size * count / len(batch)
        if expected <= most_in_file and (file := _file_for(expected)):
            yield from self._filing(topics, records, batch, file)
        else:
            batch.clear()
            yield from records

    def _filing(
        self, topics: frozenset[str], rest: Iterator[Record], batch: list[Record], file: "_RecordFile"
    ) -> Iterator[Record]:
        size = _BATCH_BYTES
        for record in rest:
            if size >= _BATCH_BYTES:
                file.add(batch)
                batch.clear()
                size = 0
            yield record
            batch.append(record)
            size += len(record[2]) + _BYTES_PER_RECORD
        file.add(batch)
        if file.is_whole:
            self._passes[topics] = file.records


class _RecordFile:
    """Batches of records. Each topic of a batch is compressed by itself, so reading a few topics costs little."""

    def __init__(self) -> None:
        self._folder = TemporaryDirectory(prefix="srwo-")
        self._path = Path(self._folder.name, "records")
        self._batches: list[dict[str, tuple[int, int]]] = []
        """By topic, where its records start in the file, and their length."""
        self.is_whole = True

    def add(self, batch: list[Record]) -> None:
        by_topic: dict[str, list[tuple[int, Record]]] = {}
        for numbered in enumerate(batch):
            by_topic.setdefault(numbered[1][0], []).append(numbered)
        places = {}
        try:
            with self._path.open("ab") as file:
                for topic, own in by_topic.items():
                    places[topic] = file.tell(), file.write(lz4.frame.compress(pickle.dumps(own)))
        except OSError:
            # The bag is then read again instead.
            self.is_whole = False
        self._batches.append(places)

    def records(self, topics: frozenset[str]) -> Iterator[Record]:
        with self._path.open("rb") as file:
            for places in self._batches:
                numbered: list[tuple[int, Record]] = []
                for start, length in (places[topic] for topic in topics & places.keys()):
                    file.seek(start)
                    numbered += pickle.loads(lz4.frame.decompress(file.read(length)))
                yield from (record for _, record in sorted(numbered))


def _file_for(size: float) -> _RecordFile | None:
    """None if there is no room for so many bytes."""
    try:
        return _RecordFile() if size < _SHARE_OF_FREE_SPACE * shutil.disk_usage(gettempdir()).free else None
    except OSError:
        return None
