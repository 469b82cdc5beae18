"""Topics that were echoed to CSV files, as one recording. Each file is a topic, named after it."""

import heapq
import re
from collections.abc import Collection, Iterator, Sequence
from pathlib import Path

from srwo_ros.logs.bags.ros2_echo import Ros2EchoFile, stem_without_type
from srwo_ros.logs.bags.rostopic import RostopicFile
from srwo_ros.logs.bags.storage import Record, Recording
from srwo_ros.logs.csv.table import is_rostopic_echo
from srwo_ros.logs.log import LogError


class EchoFiles(Recording):
    """Of one run. A file whose type cannot be told is listed with what to do about it, in place of a type."""

    def __init__(self, paths: Sequence[Path]) -> None:
        super().__init__()
        self._files = [_open(path) for path in paths]
        for path, file in zip(paths, self._files, strict=True):
            if file.name in self.types:
                raise LogError(f"{path} and another file would both be the topic {file.name}; rename one")
            self.types[file.name], self.counts[file.name] = file.kind, file.count()
            if file.definition:
                self.definitions[file.kind] = file.definition

    def records(self, topics: Collection[str]) -> Iterator[Record]:
        return heapq.merge(*(each.records() for each in self._files if each.name in topics), key=lambda each: each[1])


def _open(path: Path) -> RostopicFile | Ros2EchoFile:
    if is_rostopic_echo(path):
        return RostopicFile(path, _topic_name(path.stem))
    return Ros2EchoFile(path, _topic_name(stem_without_type(path)))


def _topic_name(stem: str) -> str:
    return "/" + re.sub(r"\W", "_", stem, flags=re.ASCII)
