"""Finds the files that ship with the package."""

import sys
from pathlib import Path

from srwo_ros.core.errors import SrwoError


def share_folder() -> Path:
    """The folder that holds config/ and msg/: the checkout, or share/srwo_ros of the prefix installed into."""
    # Not resolved, since a colcon workspace may link to the source.
    parents = Path(__file__).absolute().parents
    for folder in (parents[2], *(parent / "share/srwo_ros" for parent in (*parents, Path(sys.prefix)))):
        if (folder / "config/scenarios").is_dir():
            return folder
    raise SrwoError("the package's share/srwo_ros folder is missing; install srwo_ros again")
