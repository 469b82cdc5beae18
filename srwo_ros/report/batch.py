"""How the replay of one of many recordings learns its place among them, from the process that starts it."""

import os
from collections.abc import Mapping

INDEX = "index.html"
"""The page about them all. Each one's folder of results is beside it."""
_VARIABLE = "SRWO_NAME_IN_BATCH"


def environment_for(name: str) -> Mapping[str, str]:
    """That of the replay of the recording that the index calls so."""
    return {**os.environ, _VARIABLE: name}


def name_in_batch() -> str:
    """What the index calls the recording that this process replays. Empty if there is no index."""
    return os.environ.get(_VARIABLE, "")
