"""The types that a bag defines for itself, or leaves to their installed packages."""

import os
import re
from collections.abc import Mapping
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

from rosbags.typesys import Stores, get_types_from_idl, get_types_from_msg, get_typestore
from rosbags.typesys.store import Typestore

from srwo_ros.messages.registry import TYPES
from srwo_ros.wire.definitions import CODES, LIST, SINGLE, Definition, Field, parse

_IDL_SEPARATOR = "=" * 80 + "\nIDL: "


def _store_with(texts: Mapping[str, str]) -> Typestore:
    store = get_typestore(Stores.ROS2_HUMBLE)
    for name, text in texts.items():
        if text.startswith(_IDL_SEPARATOR):
            parts = [get_types_from_idl(each.partition("\n")[2]) for each in text.split(_IDL_SEPARATOR)[1:]]
        else:
            parts = [get_types_from_msg(text, name)]
        store.register({kind: each for part in parts for kind, each in part.items() if kind not in store.fielddefs})
    return store


@cache
def typestore() -> Typestore:
    """The standard types, as ROS 1 has them too."""
    texts = {name: text for kind in TYPES.values() for name, text in kind.texts.items()}
    return _store_with({k: text.replace("; ", "\n") for k, text in texts.items() if k.startswith(("gps", "ackermann"))})


@cache
def store_for(kind: str, text: str) -> Typestore | None:
    """One that knows this type, if `text` defines it or it is a standard one."""
    if kind in typestore().fielddefs:
        return typestore()
    try:
        store = _store_with({kind: text})
        definition_in(store, kind)
    except Exception:  # The parser raises whatever the text leads to.
        return None
    return store


def definition_in(store: Typestore, kind: str) -> Definition:
    """Raises KeyError if a part is not defined."""
    return tuple(Field(name, *_shape(store, *node)) for name, node in store.fielddefs[kind][1])


def _shape(store: Typestore, form: Any, detail: Any) -> tuple[str | Definition, int]:
    if form.name == "BASE":
        return CODES[detail[0]], SINGLE
    if form.name == "NAME":
        return CODES.get(detail.replace("/msg/", "/")) or definition_in(store, detail), SINGLE
    return _shape(store, *detail[0])[0], detail[1] if form.name == "ARRAY" else LIST


def installed_definition(kind: str) -> Definition | None:
    """From the .msg files of the sourced workspaces. Up to Humble, a sqlite3 bag holds no definitions."""
    texts: dict[str, str] = {}
    while True:
        try:
            return parse(kind, texts)
        except RecursionError:
            return None
        except KeyError as lacking:
            name = lacking.args[0]
            if not (text := _installed_text(name)):
                return None
            texts[name] = text


def _installed_text(kind: str) -> str:
    # The name comes from a bag, so it must not lead out of the workspace.
    if not re.fullmatch(r"\w+/msg/\w+", kind):
        return ""
    for prefix in filter(None, os.environ.get("AMENT_PREFIX_PATH", "").split(os.pathsep)):
        with suppress(OSError):
            return Path(prefix, "share", f"{kind}.msg").read_text(encoding="utf-8", errors="replace")
    return ""
