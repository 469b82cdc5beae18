"""Writes files so that an existing result is replaced whole or not at all."""

import os
import shutil
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from srwo_ros.logs.log import LogError


@contextmanager
def staged(folder: Path, outdated: Sequence[str] = (), inputs: Sequence[Path] = ()) -> Iterator[Path]:
    """A scratch folder, whose files move into `folder` once all are written.

    Files named in `outdated` would describe an earlier result, and go. None of `inputs` is ever written to.
    """
    protected = [path.resolve() for path in inputs]
    if holder := next((path for path in protected if folder.resolve().is_relative_to(path)), None):
        raise LogError(f"the output {folder} is within the input {holder}; choose another folder")
    scratch, made = None, False
    try:
        made = not folder.exists()
        folder.mkdir(parents=True, exist_ok=True)
        scratch = Path(tempfile.mkdtemp(prefix=".unfinished-", dir=folder))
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
