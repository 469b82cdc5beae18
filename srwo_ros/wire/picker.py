"""Single fields of any message, by paths such as `gps.Latitude`, `data[2]` or `nodes[*].dis`."""

import re
from collections.abc import Iterator, Sequence
from typing import Any

from srwo_ros.wire.definitions import LIST, SINGLE, STRING, TIME, Definition
from srwo_ros.wire.reader import Place, Reader

_INDEX = re.compile(r"\[(\d+|\*)\]")


def leaves(definition: Definition, prefix: str = "") -> Iterator[tuple[str, str]]:
    """The path and the code of every field that holds no others."""
    for name, kind, length in definition:
        path = prefix + name + "[*]" * (length != SINGLE)
        if isinstance(kind, str):
            yield path, kind
        else:
            yield from leaves(kind, path + ".")


def header_of(definition: Definition, prefix: str = "") -> dict[str, str]:
    """The paths of its `stamp` and `frame`, as far as it has any, whatever its header is called."""
    for name, kind, length in definition:
        if length == SINGLE and not isinstance(kind, str) and [each.kind for each in kind] == [TIME, STRING]:
            return {"stamp": f"{prefix}{name}.{kind[0].name}", "frame": f"{prefix}{name}.{kind[1].name}"}
    return next(
        ({"stamp": prefix + name} for name, *rest in definition if rest == [TIME, SINGLE] and "stamp" in name), {}
    )


def _array_length(definition: Definition, path: str) -> int | None:
    """Of the array at this path. None for a list, and for an array in a list."""
    first, _, rest = path.partition(".")
    for name, kind, length in definition:
        if name == first and not isinstance(kind, str):
            return _array_length(kind, rest)
        if name == first and length != LIST:
            return length
    return None


class Picker:
    """Reads one path. Raises KeyError if the type has no such field, or if the fields under it differ in type.

    The path ends at `field_count` fields of the type `code`: one for a number, and three for a Point. `is_array` says
    that it ends at a whole array of plain values, and `length` how many values one call gives, unless that varies.
    """

    def __init__(self, definition: Definition, path: str) -> None:
        general, indices = _INDEX.sub("[*]", path), _INDEX.findall(path)
        codes = [code for each, code in leaves(definition) if f"{each}.".startswith((f"{general}.", f"{general}[*]"))]
        if len(set(codes)) != 1 or len(indices) > 1:
            raise KeyError(path)
        self.code, self.is_each = codes[0], indices == ["*"]
        self.field_count = len(codes)
        self.is_array = any(each == f"{general}[*]" for each, _ in leaves(definition))
        self.length = _array_length(definition, general) if self.is_array else self.field_count
        self._width = len(codes) * len(self.code)
        self._index = int(indices[0]) if indices and not self.is_each else None
        whole = general.removesuffix("[*]")
        self._reader = Reader([definition], {"value": f"{whole} {whole}[*]"})
        self._read = self._reader.read

    def __call__(self, raw: bytes, element: int | None = None) -> tuple[Any, ...]:
        """All that it finds, or that of one `element` of a `[*]`: nothing, beyond the end.

        Raises ValueError if the bytes do not fit.
        """
        found = self._read(raw)
        values: tuple[Any, ...] = found[0] if found and type(found[0]) is tuple else found
        return values[self._chosen(element)]

    def places(self, raw: bytes, element: int | None = None) -> Sequence[Place]:
        """Where those numbers lie."""
        return self._reader.places(raw).get("value", ())[self._chosen(element)]

    def _chosen(self, element: int | None) -> slice:
        index = element if self.is_each else self._index
        return slice(None) if index is None else slice(index * self._width, (index + 1) * self._width)
