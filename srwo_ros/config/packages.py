"""How to install the libraries that apt lacks, without harm to a robot's system Python."""

import sys

import numpy as np

from srwo_ros.config.quoting import shell_line

_ROSBAGS = "rosbags>=0.11,<0.12"
REQUIREMENTS = {
    "bokeh": "bokeh>=3.9,<4",
    "pyulog": "pyulog",
    "rosbags": _ROSBAGS,
    "lz4": _ROSBAGS,
    "backports": _ROSBAGS,
}
"""By the name of a module that may be missing, the requirement that brings it."""


def install_advice(error: ModuleNotFoundError) -> str:
    """What to run to get the module that is missing. Empty unless it is one that comes from pip."""
    module = (error.name or "").partition(".")[0]
    if module not in REQUIREMENTS:
        return ""
    # Left to itself, pip upgrades numpy for Bokeh and pyulog, and the system's scipy and matplotlib stop importing.
    command = shell_line([sys.executable, "-m", "pip", "install", REQUIREMENTS[module], f"numpy=={np.__version__}"])
    # Ubuntu 24.04's pip asks for this consent, and 22.04's refuses the option of the same name.
    return f"install {module} with: PIP_BREAK_SYSTEM_PACKAGES=1 {command}"
