"""How a source may be miscalibrated. Each flaw is a constant that the filters learn beside the state."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from srwo_ros.core import tuning
from srwo_ros.core.models.layout import LAG, LEVER, MOUNT_YAW
from srwo_ros.core.models.quantity import LOCATING, Quantity

OFFSET, SCALE, IRON = 0, 1, 2
"""The kinds of term that are added to a reading. The four from `IRON` on are its first two harmonics."""
TERMS = ("offset", "scale", "iron_sin", "iron_cos", "iron_sin2", "iron_cos2")
PLACINGS = {"delay": LAG, "lever_x": LEVER, "lever_y": LEVER + 1, "lever_z": LEVER + 2, "mount_yaw": MOUNT_YAW}
"""The flaws that are of a whole source, and where each is in a placement."""
_PAIRS = {"lever_x": "lever_y", "iron_sin": "iron_cos", "iron_sin2": "iron_cos2"}
SIBLINGS = _PAIRS | {second: first for first, second in _PAIRS.items()}
SHARED = ""
"""The owner of what all ranges have in common, since one tag measures them."""


class Flaw(NamedTuple):
    """`value` is empty for one of `PLACINGS`. Its prior is narrow with a heavy tail: two standard deviations."""

    owner: str
    value: str
    kind: str
    narrow: float
    wide: float
    chance: float = 0.01
    """The odds that it is from the tail."""


def flaws_of(source_id: str, names: Sequence[str], quantities: Sequence[Quantity], angles: int) -> Iterator[Flaw]:
    """Of a source with these values, on a body whose attitude has so many angles."""
    priors, own = tuning.FLAWS, set(quantities)
    is_odometry = Quantity.SPEED in own and angles > 0
    for name, quantity in zip(names, quantities, strict=True):
        part = f"{'wheel ' * is_odometry}{quantity.value}"
        # The heading of a pose is in the same frame as its position.
        if quantity is Quantity.HEADING and Quantity.POSITION in own:
            continue
        for kind in TERMS:
            if found := priors.get((part, kind.partition("_")[0])):
                yield Flaw(source_id, name, kind, *found)
            if found := priors.get((f"every {part}", kind)):
                yield Flaw(SHARED, name, kind, *found)
    owner = SHARED if Quantity.RANGE in own else source_id
    if angles and own & {*LOCATING, Quantity.HEADING}:
        yield Flaw(owner, "", "delay", *priors["position" if own & {*LOCATING} else "heading", "delay"])
    if angles and own & {*LOCATING}:
        yield from (Flaw(owner, "", f"lever_{axis}", *priors["source", "lever"]) for axis in "xyz"[: 2 + (angles > 1)])
    if is_odometry:
        yield Flaw(owner, "", "mount_yaw", *priors["source", "mount yaw"])
