"""How to start our own program in a child process."""

import sys
from pathlib import Path


def srwo_command() -> list[str]:
    """The words that run `srwo` with the very modules that this process has.

    `python -m` would look in the current folder first, where a checkout or the user's `yaml.py` may lie.
    """
    search_path = [str(Path(entry).absolute()) for entry in sys.path]
    program = f"import sys; sys.path[:] = {search_path!a}; from srwo_ros.cli.main import main; sys.exit(main())"
    return [sys.executable, "-c", program]
