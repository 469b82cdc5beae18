"""One storage file of a bag: sqlite3, MCAP or ROS 1, perhaps compressed, perhaps cut short."""

import errno
import shutil
import sqlite3
from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Callable, Collection, Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, BinaryIO

from rosbags.rosbag1 import Reader as Ros1Reader
from rosbags.rosbag2.storage_mcap import McapReader

from srwo_ros.logs.bags.known import KnownTopic
from srwo_ros.logs.bags.salvage import Found, decompress, scan_mcap, scan_ros1, unpack_zstd
from srwo_ros.logs.log import LogError, Warn
from srwo_ros.messages.registry import full_name
from srwo_ros.wire.definitions import Definition

_ROS1, _SQLITE, _MCAP, _ZSTD = b"#ROSBAG V2.0", b"SQLite format 3", b"\x89MCAP", b"\x28\xb5\x2f\xfd"

Record = tuple[str, int, bytes]
"""A topic, the time of recording, and the message."""


class Recording(ABC):
    """One file. `types` and `counts` are by topic, and `texts` or `definitions` has its own types."""

    is_ros1 = False
    size = 0
    """The bytes that a pass may have to go through, if it is more than the topics that it asks for."""

    def __init__(self) -> None:
        self.types: dict[str, str] = {}
        self.texts: dict[str, str] = {}
        self.definitions: dict[str, Definition] = {}
        self.counts = Counter[str]()
        self.known: dict[str, KnownTopic] = {}
        """What the file's format says of its topics."""

    @abstractmethod
    def records(self, topics: Collection[str]) -> Iterator[Record]:
        """The messages on these topics, in the order recorded."""


class BagFile(Recording):
    """All comes from the file itself, since metadata.yaml often disagrees with it."""

    def __init__(self, path: Path, warn: Warn) -> None:
        super().__init__()
        self._name, self._warn, self._warned = path, warn, False
        self._scratch: TemporaryDirectory[str] | None = None
        try:
            self._path = self._unpacked(path)
            start, self.size = start_of(self._path), self._path.stat().st_size
            self.is_ros1, self._is_sqlite = start.startswith(_ROS1), start.startswith(_SQLITE)
            if not start.startswith((_ROS1, _SQLITE, _MCAP)):
                raise LogError(f"{path} is {'not a bag' if start else 'empty'}; give a .mcap, .db3 or .bag file")
            self._indexed = not self._is_sqlite and self._read_index()
            if self._is_sqlite:
                self._read_tables()
            elif not self._indexed:
                with self._giving_what_it_has():
                    for topic, kind, _, _ in self._scan():
                        self._note(topic, kind, 1)
        except OSError as error:
            raise LogError(f"cannot read {path} ({error.strerror}); check the path, and the space in TMPDIR") from None

    def records(self, topics: Collection[str]) -> Iterator[Record]:
        with self._giving_what_it_has():
            for topic, time, data in self._stored(topics):
                yield topic, time, decompress("zstd", data) if data.startswith(_ZSTD) and not self.is_ros1 else data

    def _stored(self, topics: Collection[str]) -> Iterator[Record]:
        if self._is_sqlite:
            with self._database() as database:
                rows = database.execute("SELECT id, name FROM topics")
                names = {number: absolute(name) for number, name in rows if absolute(name) in topics}
                # By row, and not by time, so that a damaged index or tail spoils nothing before it.
                wanted = ",".join(str(int(number)) for number in names)
                query = f"SELECT topic_id, timestamp, data FROM messages NOT INDEXED WHERE topic_id IN ({wanted})"
                yield from ((names[number], time, data) for number, time, data in database.execute(query))
        elif self._indexed:
            with self._reader() as reader:
                if connections := [entry for entry in reader.connections if absolute(entry.topic) in topics]:
                    full = {entry.id: absolute(entry.topic) for entry in connections}
                    for connection, time, data in reader.messages(connections):
                        yield full[connection.id], time, bytes(data)
        else:
            yield from (
                (absolute(name), time, data) for name, _, time, data in self._scan() if absolute(name) in topics
            )

    def _read_index(self) -> bool:
        # Whatever the library cannot open is read from the front instead.
        with suppress(Exception), self._reader() as reader:
            if self.is_ros1 or any(chunk.channel_count for chunk in reader.chunks):
                for connection in reader.connections:
                    self._note(connection.topic, connection.msgtype, connection.msgcount)
                    self.texts[full_name(connection.msgtype)] = connection.msgdef.data
                return True
        return False

    def _read_tables(self) -> None:
        try:
            with self._database() as database:
                topics = {
                    number: (name, kind) for number, name, kind in database.execute("SELECT id, name, type FROM topics")
                }
                for name, kind in topics.values():
                    self._note(name, kind, 0)
                # Bags have had this table since Iron.
                with suppress(sqlite3.Error):
                    self.texts.update(
                        database.execute("SELECT topic_type, encoded_message_definition FROM message_definitions")
                    )
                with self._giving_what_it_has():
                    for (number,) in database.execute("SELECT topic_id FROM messages NOT INDEXED"):
                        self.counts[absolute(topics[number][0])] += 1
        except sqlite3.Error as error:
            raise LogError(f"{self._name} has no readable list of topics ({error}); record or copy it again") from None

    def _note(self, topic: str, kind: str, count: int) -> None:
        self.types[absolute(topic)] = full_name(kind) if kind else "no type"
        self.counts[absolute(topic)] += count

    def _scan(self) -> Iterator[Found]:
        scan: Callable[[BinaryIO], Iterator[Found]] = scan_ros1 if self.is_ros1 else scan_mcap
        with self._path.open("rb") as file:
            yield from scan(file)

    @contextmanager
    def _reader(self) -> Iterator[Any]:
        reader = Ros1Reader(self._path) if self.is_ros1 else McapReader(self._path)
        reader.open()
        with closing(reader):
            yield reader

    @contextmanager
    def _database(self) -> Iterator[sqlite3.Connection]:
        mode = "rw" if self._scratch else "ro&immutable=1"
        with closing(sqlite3.connect(f"{self._path.resolve().as_uri()}?mode={mode}", uri=True)) as database:
            # Lets SQLite open a file that is shorter than its header says.
            database.execute("PRAGMA writable_schema = ON")
            yield database

    @contextmanager
    def _giving_what_it_has(self) -> Iterator[None]:
        try:
            yield
        except Exception as error:  # Damage shows up as any error that a parser or decompressor has.
            if isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
                # A full disk is no fault of the bag's.
                raise
            if not self._warned:
                cause = "" if isinstance(error, EOFError) else f" ({error!s:.100})"
                self._warn(f"{self._name} is truncated or damaged{cause}; the messages before that point are used")
            self._warned = True

    def _unpacked(self, path: Path) -> Path:
        """A copy in a scratch folder where reading needs one: a compressed file, or a database with a live journal."""
        journal = path.with_name(path.name + "-wal")
        compressed = start_of(path).startswith(_ZSTD)
        if not compressed and not (journal.is_file() and journal.stat().st_size):
            return path
        self._scratch = TemporaryDirectory(prefix="srwo-")
        copy = Path(self._scratch.name, "bag")
        if compressed:
            with path.open("rb") as source, copy.open("wb") as target, self._giving_what_it_has():
                unpack_zstd(source, target)
        else:
            shutil.copyfile(path, copy)
            shutil.copyfile(journal, copy.with_name("bag-wal"))
        return copy


def is_storage(path: Path) -> bool:
    """Whether it starts as a `BagFile` does."""
    try:
        return start_of(path).startswith((_ROS1, _SQLITE, _MCAP, _ZSTD))
    except OSError:
        return False


def start_of(path: Path) -> bytes:
    """Its first bytes."""
    with path.open("rb") as file:
        return file.read(16)


def absolute(topic: str) -> str:
    """A topic's full name, for a node in no namespace."""
    return topic if topic.startswith("/") else "/" + topic
