"""Hidden folders in which files are written before they take their place, and the lock that orders such changes."""

import os
import shutil
import sys
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

PREFIX = ".unfinished-"


@contextmanager
def locked(folder: Path, *, wait: bool = True) -> Iterator[bool]:
    """Keep our other processes out of a folder. Gives whether that worked, since some file systems have no locks."""
    with ExitStack() as stack:
        is_held = False
        if sys.platform != "win32":
            import fcntl

            try:
                descriptor = os.open(folder, os.O_RDONLY | os.O_DIRECTORY)
                stack.callback(os.close, descriptor)
                fcntl.flock(descriptor, fcntl.LOCK_EX | (0 if wait else fcntl.LOCK_NB))
                is_held = True
            except OSError:
                pass
        yield is_held


@contextmanager
def scratch_in(folder: Path, subject: str = "") -> Iterator[Path]:
    """A new scratch folder for work on `subject`, which is removed on leaving.

    Enter it while `folder` is `locked`, or another run could meet it between its making and its locking.
    """
    scratch = Path(tempfile.mkdtemp(prefix=PREFIX, dir=folder))
    with locked(scratch, wait=False):
        try:
            _mark_of(scratch).write_bytes(os.fsencode(subject))
            yield scratch
        finally:
            shutil.rmtree(scratch, ignore_errors=True)


def clear_abandoned(folder: Path) -> None:
    """Remove the scratch folders of runs that were killed. A live run holds the lock of its own."""
    for scratch in _scratch_folders(folder):
        with locked(scratch, wait=False) as is_abandoned:
            if is_abandoned:
                shutil.rmtree(scratch, ignore_errors=True)


def subjects_under_way(folder: Path) -> set[str]:
    """What the runs that have a scratch folder here are working on."""
    return set(_scratch_folders(folder).values()) - {""}


def _scratch_folders(folder: Path) -> dict[Path, str]:
    """Each one's subject. A folder without our mark is the user's, whatever it is called."""
    subjects = {}
    for scratch in folder.glob(f"{PREFIX}*"):
        try:
            subjects[scratch] = os.fsdecode(_mark_of(scratch).read_bytes())
        except OSError:
            continue
    return subjects


def _mark_of(scratch: Path) -> Path:
    # The mark repeats the folder's random name, so a folder that the user has renamed or copied is theirs.
    return scratch / f"{scratch.name}.srwo"
