"""A bag of any kind, as one stream of CDR messages."""

import math
import re
from collections import Counter, deque
from collections.abc import Collection, Iterator, Sequence
from functools import cached_property
from pathlib import Path

import yaml
from rosbags.typesys.store import Typestore

from srwo_ros.logs.bags.definitions import definition_in, installed_definition, store_for, typestore
from srwo_ros.logs.bags.echo import EchoFiles
from srwo_ros.logs.bags.kept import KeptRecords
from srwo_ros.logs.bags.known import KnownTopic
from srwo_ros.logs.bags.px4_msgs import px4_msgs_in
from srwo_ros.logs.bags.storage import BagFile, Record, Recording, is_storage
from srwo_ros.logs.bags.ulog import ULogFile, is_ulog
from srwo_ros.logs.csv.table import is_echo
from srwo_ros.logs.log import LogError, Warn
from srwo_ros.logs.recordings import STORAGE_NAME
from srwo_ros.wire.definitions import Definition

_SMALL_SHARE = 0.25
"""Of a bag's size. Where the rest is images or scans, a copy of such a part is much quicker to read again."""
_SHORT_BYTES = 4_000_000
_RENAMED = {"tf/msg/tfMessage": "tf2_msgs/msg/TFMessage"}


class Bag:
    """A folder, its metadata.yaml, a bare storage file, a ULog or rostopic's CSV. The input is only ever read."""

    def __init__(self, path: Path, warn: Warn) -> None:
        self.path = path = path.parent if path.name == "metadata.yaml" else path
        self._files: Sequence[Recording] = _open_folder(path, warn) if path.is_dir() else [_open_file(path, warn)]
        self.types = {
            topic: _RENAMED.get(kind, kind) for file in self._files for topic, kind in sorted(file.types.items())
        }
        self.counts = sum((file.counts for file in self._files), Counter[str]())
        self._size, self._kept = sum(file.size for file in self._files), KeptRecords()

    def records(self, topics: Collection[str]) -> Iterator[Record]:
        """The messages on these topics. ROS 1 messages are converted, and are empty where that fails."""
        wanted = frozenset(topics)
        return self._kept.of(wanted) or self._keeping(wanted, _SMALL_SHARE * self._size)

    @property
    def is_short(self) -> bool:
        """Whether a whole pass takes no time to speak of."""
        return 0 < self._size < _SHORT_BYTES

    def keep(self, topics: Collection[str]) -> None:
        """Read these once, ahead of many passes over a few of them each."""
        if not self._kept.of(wanted := frozenset(topics)):
            deque(self._keeping(wanted, math.inf), maxlen=0)

    def _keeping(self, topics: frozenset[str], most_in_file: float) -> Iterator[Record]:
        return self._kept.keeping(topics, self._read(topics), sum(self.counts[each] for each in topics), most_in_file)

    def _read(self, topics: frozenset[str]) -> Iterator[Record]:
        for file in self._files:
            if not file.is_ros1:
                yield from file.records(topics)
                continue
            for topic, time, data in file.records(topics):
                kind = file.types[topic]
                yield topic, time, _from_ros1(data, kind, store_for(kind, file.texts.get(kind, "")))

    @cached_property
    def known(self) -> dict[str, KnownTopic]:
        """What each of PX4's topics holds, and why any is no source."""
        known = {topic: each for file in self._files for topic, each in file.known.items() if topic in self.types}
        others = {topic: kind for topic, kind in self.types.items() if topic not in known}
        return known | px4_msgs_in(others, self.counts, self.definition, self.records)

    def hide(self, topic: str) -> None:
        """From now on it is as if it had not been recorded."""
        self.known.pop(topic, None)
        del self.types[topic]

    def definition(self, kind: str) -> Definition | None:
        """The fields of a type, if the bag has its definition, it is a standard one, or its package is installed."""
        if own := next((file.definitions[kind] for file in self._files if kind in file.definitions), None):
            return own
        text = next((file.texts[kind] for file in self._files if file.texts.get(kind)), "")
        if not text and kind not in typestore().fielddefs:
            return installed_definition(kind)
        store = store_for(kind, text)
        return definition_in(store, kind) if store else None

    def listing(self) -> str:
        """The topics, for an error message."""
        topics = [f"{topic} ({kind}, {self.counts[topic]} messages)" for topic, kind in self.types.items()]
        return f"it holds {', '.join(topics)}" if topics else "it holds no topics"


def _from_ros1(data: bytes, kind: str, store: Typestore | None) -> bytes:
    try:
        return bytes(store.ros1_to_cdr(data, kind)) if store else b""
    except Exception:  # The generated readers raise whatever the bytes lead to.
        return b""


def _open_file(path: Path, warn: Warn) -> Recording:
    if is_ulog(path):
        return ULogFile(path, warn)
    return EchoFiles([path]) if not is_storage(path) and is_echo(path) else BagFile(path, warn)


def _open_folder(folder: Path, warn: Warn) -> Sequence[Recording]:
    present = {path.name: path for path in folder.iterdir() if STORAGE_NAME.fullmatch(path.name) and path.is_file()}
    listed = _listed_files(folder)
    if missing := [name for name in listed if name not in present]:
        warn(f"{folder}: metadata.yaml lists {', '.join(missing)}, which cannot be found; the rest is used")
    names = [name for name in listed if name in present] or sorted(
        (name for name in present if name.removesuffix(".zstd") not in present.keys() - {name}),
        key=lambda name: [int(part) if part.isdecimal() else part for part in re.split(r"(\d+)", name)],
    )
    if not names and (echoes := sorted(filter(is_echo, folder.glob("*.csv")))):
        return [EchoFiles(echoes)]
    if not names:
        raise LogError(f"{folder} holds no .mcap, .db3 or .bag file; give the bag's own folder, or a CSV file")
    files, errors = [], []
    for name in names:
        try:
            files.append(BagFile(present[name], warn))
        except LogError as error:
            errors.append(error)
    if not files:
        raise errors[0]
    for failure in errors:
        warn(f"{failure}. The bag's other files are used")
    return files


def _listed_files(folder: Path) -> list[str]:
    try:
        metadata = yaml.safe_load((folder / "metadata.yaml").read_bytes())
        return [Path(name).name for name in metadata["rosbag2_bagfile_information"]["relative_file_paths"]]
    except (OSError, yaml.YAMLError, KeyError, TypeError):
        return []
