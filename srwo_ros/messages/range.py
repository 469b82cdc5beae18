"""sensor_msgs/Range: the distance to an anchor, or any one state."""

import math
from typing import Any

from srwo_ros.messages.base import RefusalError, Setting, SingleType, Value


class _Range(SingleType):
    earlier_text = (
        "std_msgs/Header header; uint8 radiation_type; float32 field_of_view; "
        "float32 min_range; float32 max_range; float32 range"
    )
    objection = "a range needs its anchor's `position`"

    def values(self, fields: Any, setting: Setting) -> list[Value]:
        """REP-117 marks a reading that is too near, too far or invalid with an infinity or NaN."""
        return [
            ((distance,), sum(variance))
            if math.isfinite(distance) and (least <= distance <= most or not most > least)
            else RefusalError("no_reading", f"the range is {distance:g}")
            for least, most, distance, *variance in fields[
                [name for name in self.paths if name in fields.dtype.names]
            ].tolist()
        ]


RANGE = _Range(
    "sensor_msgs/msg/Range",
    f"{_Range.earlier_text}; float32 variance",
    [],
    least="min_range",
    most="max_range",
    range="range",
    variance="variance",
)
