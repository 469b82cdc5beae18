"""What the docs' pages tell a reader to type."""

import shlex

from support.files import ROOT

TUTORIALS = sorted((ROOT / "docs/tutorials").glob("*.md"))


def words_of(block):
    """The words of each command in a block of shell lines."""
    lines = (shlex.split(line, comments=True) for line in block.replace("\\\n", " ").splitlines())
    return [words for words in lines if words]
