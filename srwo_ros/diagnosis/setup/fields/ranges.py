"""Ranges whose messages say where each anchor is, as those of many UWB drivers do."""

import math
import re
from collections import defaultdict
from typing import Any, NamedTuple

import numpy as np

from srwo_ros.diagnosis.setup.fields.sample import Discovery, Fields
from srwo_ros.messages.paths import target_name

_RADIOS = re.compile("uwb|anchor|beacon|responder|dwm|decawave|pozyx", re.IGNORECASE)
_RANGE = r"(range|dis|dist|distance)(_?(m|from_?tag|to_?tag))?"
_ANCHOR = r"(anchor|responder|beacon|node|remote)"
_IDS = rf"{_ANCHOR}_?(id|address|name)", "id|address|name"
"""The likelier first."""
_TAG_ID = r"(tag|requester|initiator)_?id"
_PLACE = rf"({_ANCHOR}_?)?((pos|position|location|point|coordinates)[._]?)?"
_SAME_PLACE = 0.01
"""Metres within which an anchor's place has to stay. One that moves is the tag's own, or another robot's."""
_LONGEST_RANGE = 500.0
"""Metres that no such radio usually reaches, so that larger numbers are in a smaller unit."""
_MOST_RANGE_RATIO = 10.0
"""A usual range that is so many times longer or shorter than the anchors are apart is not in their unit."""


class _Anchor(NamedTuple):
    place: list[float]
    usual_range: float


def ranges_in(fields: Fields) -> Discovery | None:
    """A source for each anchor. None if it has no ranges of a radio."""
    distance = next((path for path in fields.paths if re.fullmatch(rf"(.*\.)?{_RANGE}", path, re.IGNORECASE)), "")
    names = " ".join([fields.topic, fields.bag.types[fields.topic], *fields.paths])
    if not distance or not _RADIOS.search(names):
        return None
    prefix = distance[: distance.rfind(".") + 1]

    def beside(pattern: str) -> str:
        whole = f"{re.escape(prefix)}({pattern})"
        return next((path for path in fields.paths if re.fullmatch(whole, path, re.IGNORECASE)), "")

    target = next(filter(None, map(beside, _IDS)), "")
    axes = [path for axis in "xyz" if (path := beside(_PLACE + axis))]
    offer = {"type": "range", "paths": {"range": distance} | ({"target": target} if target else {})}
    if not target and "[*]" not in distance:
        offer["position"] = ["X", "Y"]
    anchors = _anchors_of(fields, distance, target, axes) if len(axes) >= 2 else {}
    if not anchors:
        return Discovery([], "it has ranges, whose anchors' places have to be given under `landmarks`", offer)
    if (tag := fields.find(_TAG_ID)) and len(set(fields.picked(tag))) > 1:
        return Discovery([], f"it has the ranges of several tags; pick one by `status: {tag} == ID`", offer)
    if fields.is_whole(distance) or not _are_metres(list(anchors.values())):
        return Discovery([], "nothing shows that its ranges and its anchors' places are in metres", offer)

    sources: list[dict[str, Any]] = []
    for name, anchor in anchors.items():
        paths = {"range": distance}
        if target or "[*]" in distance:
            paths["target"] = f"{target} == {name}".strip()
        sources.append({"type": "range", "position": anchor.place, "paths": paths})
    return Discovery(sources)


def _anchors_of(fields: Fields, distance: str, target: str, axes: list[str]) -> dict[str, _Anchor]:
    """By ID, or else by index. Empty unless each keeps to a place of its own."""
    rows = defaultdict(list)
    numbers = zip(*(fields.picked(path) for path in (distance, *axes)), strict=True)
    for ids, columns in zip(fields.picked(target or distance), numbers, strict=True):
        for index, (own_id, *row) in enumerate(zip(ids, *columns, strict=False)):
            if all(isinstance(each, int | float) and math.isfinite(each) for each in row) and row[0] > 0:
                rows[target_name(own_id) if target else str(index)].append(row)
    anchors = {}
    for name, table in sorted(rows.items()):
        middle = np.median(table, axis=0)
        is_there = np.abs(np.array(table) - middle)[:, 1:].max(axis=1) < _SAME_PLACE
        if not name or is_there.mean() < 0.9:
            return {}
        anchors[name] = _Anchor(middle[1:].round(4).tolist(), float(middle[0]))
    # A driver that was never told the places gives zeros for all.
    places = {tuple(each.place) for each in anchors.values()}
    return anchors if len(places) == len(anchors) else {}


def _are_metres(anchors: list[_Anchor]) -> bool:
    usual_range = float(np.median([each.usual_range for each in anchors]))
    extent = float(np.linalg.norm(np.ptp([each.place for each in anchors], axis=0)))
    is_in_scale = len(anchors) == 1 or 1 / _MOST_RANGE_RATIO < usual_range / extent < _MOST_RANGE_RATIO
    return is_in_scale and usual_range < _LONGEST_RANGE
