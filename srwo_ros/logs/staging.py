"""Writes files so that an existing result is replaced whole or not at all."""

import os
import shutil
import sys
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path

from srwo_ros.logs.log import LogError

_PREFIX = ".unfinished-"


@contextmanager
def staged(folder: Path, outdated: Sequence[str] = (), inputs: Sequence[Path] = ()) -> Iterator[Path]:
    """A scratch folder, whose files move into `folder` once all are written.

    Files named in `outdated` would describe an earlier result, and go. None of `inputs` is ever written to.
    """
    protected = [path.resolve() for path in inputs]
    if holder := next((path for path in protected if folder.resolve().is_relative_to(path)), None):
        raise LogError(f"the output {folder} is within the input {holder}; choose another folder")
    scratch, made, locks = None, False, ExitStack()
    try:
        made = not folder.exists()
        folder.mkdir(parents=True, exist_ok=True)
        scratch = _new_scratch(folder, locks)
        yield scratch
        files = sorted(path.relative_to(scratch) for path in scratch.rglob("*") if path.is_file())
        for name in files:
            if (folder / name).resolve() in protected or (folder / name).is_dir():
                raise LogError(f"the result would replace {folder / name}, an input or a folder; choose another output")
            with (scratch / name).open("r+b") as file:
                os.fsync(file.fileno())
        for name in files:
            (folder / name).parent.mkdir(exist_ok=True)
            (scratch / name).replace(folder / name)
        for old in set(map(Path, outdated)).difference(files):
            if (folder / old).resolve() not in protected:
                (folder / old).unlink(missing_ok=True)
    except OSError as error:
        raise LogError(
            f"cannot write to {folder} ({error.strerror or error}); earlier results there are untouched. "
            "Free some space, or choose another folder"
        ) from None
    finally:
        if scratch:
            shutil.rmtree(scratch, ignore_errors=True)
            if made and not any(folder.iterdir()):
                folder.rmdir()
        locks.close()


def _new_scratch(folder: Path, locks: ExitStack) -> Path:
    """A run locks its scratch folder, so one that can be locked was left by a run that was killed."""
    with ExitStack() as turn:
        # Runs take turns, or one's folder could be met between its making and its locking.
        if _lock(folder, turn, wait=True):
            for old in folder.glob(f"{_PREFIX}*"):
                if _lock(old, turn):
                    shutil.rmtree(old, ignore_errors=True)
        scratch = Path(tempfile.mkdtemp(prefix=_PREFIX, dir=folder))
        _lock(scratch, locks)
    return scratch


def _lock(folder: Path, until: ExitStack, *, wait: bool = False) -> bool:
    """Whether that worked. Some file systems have no locks."""
    if sys.platform == "win32":
        return False
    import fcntl

    try:
        descriptor = os.open(folder, os.O_RDONLY | os.O_DIRECTORY)
        until.callback(os.close, descriptor)
        fcntl.flock(descriptor, fcntl.LOCK_EX | (0 if wait else fcntl.LOCK_NB))
    except OSError:
        return False
    return True
