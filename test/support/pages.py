"""What the docs' pages tell a reader to type, and to expect."""

import math
import re
import shlex

from support.files import ROOT

TUTORIALS = sorted((ROOT / "docs/tutorials").glob("*.md"))
LIVE = ("demo", "watch", "play", "observer")
"""The commands that need ROS, and run until they are ended."""
_NUMBER = r"(?<![\w.])-?\d+(?:\.\d+)?(?:e[-+]\d+)?"
_TOLERANCE = 0.15
"""Of a figure that a page shows. Results differ a little between installs, and the pages round them."""


def words_of(block):
    """The words of each command in a block of shell lines."""
    lines = (shlex.split(line, comments=True) for line in block.replace("\\\n", " ").splitlines())
    return [words for words in lines if words]


def fenced(text):
    """Each code block's language and content, in order."""
    return re.findall(r"^```(\w*)\n(.*?)^```$", text, re.DOTALL | re.MULTILINE)


def missing(shown, output):
    """The parts of what a page shows that a command's output lacks. The page may wrap lines, and abridge with `...`."""
    output = " ".join(output.split())
    parts = (" ".join(part.split()) for part in re.split(r"\n|\.\.\.", shown))
    return [part for part in parts if part and not _has(output, part)]


def _has(output, part):
    pattern = f"({_NUMBER})".join(map(re.escape, re.split(_NUMBER, part)))
    figures = [float(figure) for figure in re.findall(_NUMBER, part)]
    return any(
        all(math.isclose(float(a), b, rel_tol=_TOLERANCE) for a, b in zip(match.groups(), figures, strict=True))
        for match in re.finditer(pattern, output)
    )
