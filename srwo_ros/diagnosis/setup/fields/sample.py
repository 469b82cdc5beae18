"""A topic's fields, and a sample of their values."""

import math
import re
from collections.abc import Mapping, Sequence
from functools import cached_property
from itertools import islice
from typing import Any, NamedTuple

import numpy as np

from srwo_ros.core.arrays import Floats
from srwo_ros.core.periods import NANOSECONDS
from srwo_ros.logs.bags.bag import Bag
from srwo_ros.wire.definitions import STRING, TIME, Definition
from srwo_ros.wire.picker import Picker, leaves

_SAMPLES = 600
_IN_BRACES = re.compile(r"\{([\w.]+)\}")


class Discovery(NamedTuple):
    """The keys of each source that a topic is, beside `topic` and `message`.

    With none, `reason` may say why, and `offer` may have the keys of a source that the user could add.
    """

    sources: list[dict[str, Any]]
    reason: str = ""
    offer: dict[str, Any] | None = None


def sample_of(bag: Bag, topic: str) -> tuple[Floats, list[bytes]]:
    """Messages from all over the run, after the seconds at which they were recorded."""
    records = list(islice(bag.records([topic]), 0, None, bag.counts[topic] // _SAMPLES + 1))
    return np.array([time / NANOSECONDS for _, time, _ in records]), [raw for _, _, raw in records]


class Fields:
    """Of one topic. Its messages are read only once a value is asked for, which most topics never come to.

    The nested messages at the paths in `without` are passed over.
    """

    def __init__(self, bag: Bag, topic: str, definition: Definition, without: Sequence[str] = ()) -> None:
        self.bag, self.topic, self.definition = bag, topic, definition
        prefixes = tuple(f"{each}." for each in without)
        own = [(path, code) for path, code in leaves(definition) if not path.startswith(prefixes)]
        self._codes = {path.removesuffix("[*]"): code for path, code in own}
        self._by_bare_name = {_bare(path): path for path in self._codes}
        self.paths = [path for path, _ in own if not path.endswith("[*]")]
        """Those of its single fields, in its arrays of messages too."""
        self.numbers = [path for path, code in own if code not in (STRING, TIME) and "[*]" not in path]
        """The paths of its single numbers."""
        names = f"{topic}/{bag.types[topic].rpartition('/')[2]}"
        self.words = {word.lower() for word in re.findall(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+", names)}
        """Those of the topic's name and of the type's."""

    def find(self, pattern: str) -> str:
        """The first single number whose whole path matches, in any letter case. Empty if there is none."""
        return next((path for path in self.numbers if re.fullmatch(pattern, path, re.IGNORECASE)), "")

    def find_all(self, patterns: Mapping[str, str]) -> dict[str, str]:
        """A number for each key, or nothing if any is missing."""
        found = {key: self.find(pattern) for key, pattern in patterns.items()}
        return found if all(found.values()) else {}

    def has(self, template: str) -> bool:
        """Whether it has all the fields that are in braces here, whatever their case and underscores."""
        return all(_bare(name) in self._by_bare_name for name in _IN_BRACES.findall(template))

    def spelled(self, template: str) -> str:
        """With the type's own names for the fields in braces."""
        return _IN_BRACES.sub(lambda match: self._by_bare_name[_bare(match[1])], template)

    def is_whole(self, path: str) -> bool:
        """Whether this number is an integer by its type."""
        return self._codes[path] not in "df"

    @cached_property
    def _sample(self) -> tuple[Floats, list[bytes]]:
        return sample_of(self.bag, self.topic)

    @property
    def times(self) -> Floats:
        """When each message of the sample was recorded, in seconds."""
        return self._sample[0]

    def values(self, path: str) -> Floats:
        """A number's value in each message of the sample. NaN where that cannot be read."""
        return np.array([each[0] if each else math.nan for each in self.picked(path)], dtype=float)

    def usual_text(self, path: str) -> str:
        """What a string most often holds, when it holds anything."""
        firsts = [each[0] for each in self.picked(path) if each]
        texts = [each.decode(errors="replace") for each in firsts if each and isinstance(each, bytes)]
        return max(texts, key=texts.count, default="")

    def picked(self, path: str) -> list[tuple[Any, ...]]:
        """All that each message of the sample has there, which is nothing if it cannot be read."""
        picker, found = Picker(self.definition, path), []
        for raw in self._sample[1]:
            try:
                found.append(picker(raw))
            except (ValueError, IndexError):
                found.append(())
        return found


def usual(values: Floats) -> float:
    """The median of those that are finite, or zero if none is."""
    finite = values[np.isfinite(values)]
    return float(np.median(finite)) if len(finite) else 0.0


def _bare(path: str) -> str:
    return path.lower().replace("_", "")
