"""The record of which files in a folder we wrote, by which they are told from the user's."""

import hashlib
import json
import os
from dataclasses import asdict, dataclass, field
from pathlib import Path

MANIFEST = ".srwo-manifest.json"
_BLOCK_BYTES = 1 << 20


@dataclass
class Manifest:
    """Of the files that lie directly in one folder."""

    subject: str = ""
    """What the folder's result was made from."""
    checksums: dict[str, list[str]] = field(default_factory=dict)
    """By file name. While a file is being replaced, both its old and its new content are listed."""
    usual_names: dict[str, str] = field(default_factory=dict)
    """For each file that was written under another name, the name that was taken."""

    @classmethod
    def read(cls, folder: Path) -> "Manifest":
        """One that is missing or damaged vouches for no file."""
        try:
            content = json.loads((folder / MANIFEST).read_bytes())
            checksums = {name: list(each) for name, each in content["checksums"].items() if Path(name).name == name}
            return cls(str(content["subject"]), checksums, dict(content["usual_names"]))
        except (OSError, ValueError, TypeError, KeyError, AttributeError):
            return cls()

    def write(self, path: Path) -> None:
        """Write it to this file, which is later renamed to `MANIFEST`."""
        path.write_text(json.dumps(asdict(self), indent=1, sort_keys=True) + "\n", encoding="utf-8")
        sync(path)

    def vouches_for(self, path: Path) -> bool:
        """Whether we wrote this file, and nobody has changed it since. We write no symbolic links."""
        if path.name not in self.checksums or path.is_symlink() or not path.is_file():
            return False
        try:
            return checksum(path) in self.checksums[path.name]
        except OSError:
            return False

    def name_given(self, usual_name: str) -> str:
        """The name under which a file of the result was written."""
        return next((name for name, usual in self.usual_names.items() if usual == usual_name), usual_name)


def checksum(path: Path) -> str:
    """The SHA-256 of a file."""
    digest = hashlib.sha256()
    with path.open("rb") as file:
        while block := file.read(_BLOCK_BYTES):
            digest.update(block)
    return digest.hexdigest()


def sync(path: Path) -> None:
    """Wait until a file is on the disk, so that a power cut after its renaming cannot leave it empty."""
    with path.open("r+b") as file:
        os.fsync(file.fileno())
