"""The wheels' scale errors, as diff_drive_controller's multipliers.

The controller reports v = r (left + right) / 2 and w = r (right - left) / b, where the radius r and the separation b
each include a multiplier. So if v reads s times too high, r is s times too large. What is then left of the scale of w
is the factor by which b is too small.
"""

from collections.abc import Sequence

from srwo_ros.export.learned import Figure, Form, Learned
from srwo_ros.export.parameters import Controller, document

_SURE_SCALE = 0.02
"""The largest relative standard deviation of a scale that is written. A tape measure does about as well."""
_PLAUSIBLE_SCALES = 0.2, 5.0
"""Beyond these it is a wrong sign or unit, and no wheel's size."""
_RADII = ("left_wheel_radius_multiplier", "right_wheel_radius_multiplier")
_SEPARATION = "wheel_separation_multiplier"


def is_wheels(source: Learned) -> bool:
    """Whether it reads the forward speed in the body's own axes, so that it may be the controller's odometry."""
    reads = {*source.entry.get("scale", ()), *source.entry.get("variance", ())}
    return "vx" in reads and not source.input.get("converted_by")


def diff_drive(sources: Sequence[Learned], controller: Controller) -> Form:
    """A YAML document for each source that may be the controller's."""
    lines, notes = list[str](), list[str]()
    for source in filter(is_wheels, sources):
        scales = _sure_scales(source, notes)
        speed, turn = scales.get("vx"), scales.get("yaw_rate")
        values: dict[str, float | list[float]] = {}
        if speed:
            values |= {name: round(controller.number(name, 1.0) / speed.value, 4) for name in _RADII}
        if turn:
            factor = turn.value / (speed.value if speed else 1.0)
            values[_SEPARATION] = round(controller.number(_SEPARATION, 1.0) * factor, 4)
        if not values:
            continue
        read = (f"{name} {each.value:.4f} +/- {each.deviation:.2g}" for name, each in scales.items())
        remarks = [f"For the controller behind {source.label}, which reads these times the truth: {', '.join(read)}."]
        if not controller.parameters:
            remarks.append("This takes its multipliers to have been 1. If not, give its file as --controller.")
        lines += ["---"] * bool(lines) + document(remarks, controller.node, values)
    return Form(lines, notes)


def _sure_scales(source: Learned, notes: list[str]) -> dict[str, Figure]:
    found = {}
    for value, scale in source.figures("scale").items():
        if value not in ("vx", "yaw_rate"):
            continue
        if not _PLAUSIBLE_SCALES[0] < scale.value < _PLAUSIBLE_SCALES[1]:
            notes.append(f"{source.name}'s {value} has a scale of {scale.value:.3g}: correct its unit or sign instead")
        elif scale.relative_deviation > _SURE_SCALE:
            notes.append(
                f"the scale of {source.name}'s {value} is only known to {scale.relative_deviation:.1%}; "
                "record a longer drive, with turns and a source of position"
            )
        else:
            found[value] = scale
    return found
