"""Where the motion showed a sensor to be, as a URDF joint or a static transform."""

import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple
from xml.sax.saxutils import quoteattr

from srwo_ros.config.quoting import shell_line
from srwo_ros.core.text import printable
from srwo_ros.export.learned import Form, Learned


class _Joint(NamedTuple):
    """`remarks` are sentences for the user."""

    parent: str
    child: str
    xyz: Sequence[float]
    rpy: Sequence[float]
    is_new: bool
    remarks: list[str]


def urdf(sources: Sequence[Learned]) -> Form:
    """Elements to put within `<robot>`."""
    lines, notes = list[str](), list[str]()
    for joint in _joints(sources, notes):
        lines += [f"<!-- {_without_double_hyphens(remark)} -->" for remark in joint.remarks]
        if joint.is_new:
            lines.append(f"<link name={_attribute(joint.child)}/>")
        lines += [
            f'<joint name={_attribute(joint.child + "_joint")} type="fixed">',
            f"  <parent link={_attribute(joint.parent)}/>",
            f"  <child link={_attribute(joint.child)}/>",
            f'  <origin xyz="{_spaced(joint.xyz)}" rpy="{_spaced(joint.rpy)}"/>',
            "</joint>",
        ]
    return Form(lines, notes)


def static_transform(sources: Sequence[Learned]) -> Form:
    """Command lines for tf2_ros."""
    lines, notes = list[str](), list[str]()
    for joint in _joints(sources, notes):
        words = ["ros2", "run", "tf2_ros", "static_transform_publisher"]
        for name, number in zip(("x", "y", "z", "roll", "pitch", "yaw"), (*joint.xyz, *joint.rpy), strict=True):
            words += [f"--{name}", f"{number:g}"]
        words += ["--frame-id", printable(joint.parent), "--child-frame-id", printable(joint.child)]
        lines += [*(f"# {printable(remark)}" for remark in joint.remarks), shell_line(words)]
    return Form(lines, notes)


def _joints(sources: Sequence[Learned], notes: list[str]) -> Iterator[_Joint]:
    """The estimator reports a mount only where separate stretches of motion agree on it, so each one is sure."""
    placed_by: dict[str, str] = {}
    for source in (each for each in sources if each.entry.keys() & {"mount", "joint"}):
        if not (joint := source.entry.get("joint")):
            notes.append(f"{source.name} has no fixed frame in TF; give its `mount` in the configuration instead")
            continue
        child = joint["child"] or f"{source.name}_link"
        if child in placed_by:
            notes.append(f"{source.name} also shows where {child} is; the joint is that of {placed_by[child]}")
            continue
        placed_by[child] = source.name
        remarks = [f"{source.label}: {_grounds(source)}"]
        if not joint["child"]:
            remarks.append(f"Its messages name no frame of their own: set the driver's frame to {child}.")
        remarks.append(f"Remove any sources.{source.name}.mount from the configuration, since that wins over TF.")
        yield _Joint(joint["parent"], child, joint["xyz"], joint["rpy"], not joint["child"], remarks)


def _grounds(source: Learned) -> str:
    if deviations := source.entry.get("mount_deviation"):
        axes = (f"{axis} to {size:.2g} {'rad' if axis == 'yaw' else 'm'}" for axis, size in deviations.items())
        return f"the motion showed {', '.join(axes)}. The rest is as it was given."
    return "this is the configuration's mount, which TF does not have. The motion showed no error in it."


def _attribute(text: str) -> str:
    return quoteattr(printable(text))


def _without_double_hyphens(text: str) -> str:
    """XML allows none within a comment."""
    return re.sub("-(?=-)", "- ", printable(text))


def _spaced(numbers: Sequence[float]) -> str:
    return " ".join(f"{number:g}" for number in numbers)
