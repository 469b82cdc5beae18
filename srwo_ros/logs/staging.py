"""Writes a command's result, so that only our own unchanged files are replaced, and only once it is complete."""

import os
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from copy import deepcopy
from dataclasses import dataclass
from fnmatch import fnmatchcase
from itertools import count
from pathlib import Path
from typing import NamedTuple

from srwo_ros.logs.log import LogError, Warn
from srwo_ros.logs.manifest import MANIFEST, Manifest, checksum, sync
from srwo_ros.logs.scratch import PREFIX, clear_abandoned, locked, scratch_in, subjects_under_way


@dataclass(frozen=True)
class Plan:
    """What a command is about to write."""

    writes: Sequence[str]
    """The files that are known before the run, relative to the output folder."""
    outdates: Sequence[str] = ()
    """Patterns of the files that would describe an earlier result, if this one has none of that name."""
    inputs: Sequence[Path] = ()
    """These are never replaced or deleted, even if we wrote them."""
    subject: str = ""
    """What the result is made from. Two subjects never share a default folder."""

    def reads(self, path: Path) -> bool:
        """Whether this is one of the inputs."""
        return any(os.path.realpath(path) == os.path.realpath(each) for each in self.inputs)


class Stage(NamedTuple):
    """A command writes into `scratch`, and the files end up in `output`."""

    scratch: Path
    output: Path


@contextmanager
def staged(output: Path, plan: Plan, warn: Warn, *, is_default: bool = False) -> Iterator[Stage]:
    """A scratch folder, whose files move into the output folder when this is left without an error.

    If a file is in the plan's way, this refuses at once, or takes another folder if the user named none.
    A file that turns out to be in the way only at the end is kept too, and ours gets another name.
    """
    try:
        with ExitStack() as stack:
            scratch, output = _claim(output, plan, stack, warn, is_default=is_default)
            # A level down, so that no name of the result can clash with the scratch folder's own files.
            (result := scratch / "result").mkdir()
            yield Stage(result, output)
            _publish(result, output, plan, scratch, warn)
    except OSError as error:
        raise LogError(
            f"cannot write to {output} ({error.strerror or error}); earlier results there are untouched. "
            "Free some space, or choose another folder"
        ) from None


def numbered(path: Path) -> Iterator[Path]:
    """A file's path, and then those to use if it is taken: `a.csv`, `a.2.csv`, `a.3.csv` and so on."""
    yield path
    for number in count(2):
        yield path.with_name(f"{path.stem}.{number}{path.suffix}")


def _claim(output: Path, plan: Plan, stack: ExitStack, warn: Warn, *, is_default: bool) -> Stage:
    """Settle the output folder, and make a scratch folder in it that lasts as long as the stack."""
    first_obstacle = ""
    folder = output
    for number in count(2):
        _refuse_within_inputs(folder, plan)
        if os.path.lexists(folder) and not folder.is_dir():
            obstacle = f"{folder} is not a folder"
        else:
            _make_folder(folder, stack)
            with locked(folder) as is_locked:
                if is_locked:
                    clear_abandoned(folder)
                if is_default and _has_other_subject(folder, plan.subject):
                    obstacle = f"{folder} holds the results of another input"
                else:
                    obstacle = _obstacle_in(folder, plan)
                if not obstacle:
                    scratch = stack.enter_context(scratch_in(folder, plan.subject))
                    break
        if not is_default:
            raise LogError(f"{obstacle}; move that away, or choose another --output")
        first_obstacle = first_obstacle or obstacle
        folder = output.with_name(f"{output.name}-{number}")
    if first_obstacle:
        warn(f"{first_obstacle}, so the results go to {folder}")
    return Stage(scratch, folder)


def _refuse_within_inputs(output: Path, plan: Plan) -> None:
    inputs = {Path(os.path.realpath(each)) for each in plan.inputs}
    for folder in sorted({output, *((output / name).parent for name in plan.writes)}):
        real = Path(os.path.realpath(folder))
        if holders := inputs.intersection([real, *real.parents]):
            raise LogError(f"the output {folder} is within the input {min(holders)}; choose another folder")


def _make_folder(folder: Path, stack: ExitStack) -> None:
    """Those that are made here are removed with the stack, if they are still empty."""
    for each in reversed([folder, *folder.parents]):
        if not os.path.lexists(each):
            stack.callback(_remove_if_empty, each)
    folder.mkdir(parents=True, exist_ok=True)


def _remove_if_empty(folder: Path) -> None:
    with suppress(OSError):
        folder.rmdir()


def _has_other_subject(folder: Path, subject: str) -> bool:
    manifest, subjects = Manifest.read(folder), subjects_under_way(folder)
    if any((folder / name).exists() for name in manifest.checksums):
        subjects.add(manifest.subject)
    return bool(subjects - {subject})


def _obstacle_in(folder: Path, plan: Plan) -> str:
    """Why the plan's files cannot be written here. Empty if they can."""
    for path in (folder / name for name in plan.writes):
        if os.path.lexists(path.parent) and not path.parent.is_dir():
            return f"{path.parent} is not a folder"
        if reason := _reason_to_keep(path, Manifest.read(path.parent), plan):
            return f"the result would replace {path}, which {reason}"
    return ""


def _reason_to_keep(path: Path, manifest: Manifest, plan: Plan) -> str:
    """Why this may be neither replaced nor deleted. Empty if it may, or if nothing is there."""
    if not os.path.lexists(path):
        return ""
    if plan.reads(path):
        return "is an input"
    if path.name not in manifest.checksums:
        return "srwo has no record of writing"
    if not manifest.vouches_for(path):
        return "has been changed since srwo wrote it"
    return ""


def _publish(source: Path, folder: Path, plan: Plan, scratch: Path, warn: Warn) -> None:
    """Move the files of `source` into `folder`, and likewise those of each folder in it."""
    # A node that was killed in a demo may have left a scratch folder.
    entries = sorted(each for each in source.iterdir() if not (each.is_dir() and each.name.startswith(PREFIX)))
    files = {each: checksum(each) for each in entries if each.is_file()}
    for each in files:
        sync(each)
    with locked(folder):
        _replace_files(files, folder, plan, scratch, warn)
    for each in entries:
        if each.is_dir():
            usual = folder / each.name
            target = next(path for path in numbered(usual) if path.is_dir() or not os.path.lexists(path))
            if target != usual:
                warn(f"{usual} is not a folder, so those results are in {target}")
            target.mkdir(exist_ok=True)
            _publish(each, target, plan, scratch, warn)


def _replace_files(files: dict[Path, str], folder: Path, plan: Plan, scratch: Path, warn: Warn) -> None:
    """Put these files, which have these checksums, in the place of an earlier result's."""
    before = Manifest.read(folder)
    targets = {file: _place_for(folder / file.name, before, plan, warn) for file in files}
    stale = _stale_files(folder, targets, before, plan, warn)

    # The interim manifest vouches for both results, so a kill between two renamings leaves only files that are ours.
    interim, after = deepcopy(before), Manifest(plan.subject or before.subject)
    for name, checksums in before.checksums.items():
        if os.path.lexists(folder / name) and folder / name not in [*stale, *targets.values()]:
            after.checksums[name] = checksums
            if name in before.usual_names:
                after.usual_names[name] = before.usual_names[name]
    for file, target in targets.items():
        interim.checksums.setdefault(target.name, []).append(files[file])
        after.checksums[target.name] = [files[file]]
        if target.name != file.name:
            interim.usual_names[target.name] = after.usual_names[target.name] = file.name
    interim.subject = after.subject

    # Both are written first, since what follows then needs no more room on the disk.
    interim.write(scratch / "interim")
    after.write(scratch / "after")
    (scratch / "interim").replace(folder / MANIFEST)
    for file, target in targets.items():
        file.replace(target)
    for path in stale:
        path.unlink(missing_ok=True)
    (scratch / "after").replace(folder / MANIFEST)


def _place_for(usual: Path, manifest: Manifest, plan: Plan, warn: Warn) -> Path:
    """Where a finished file goes."""
    reason = _reason_to_keep(usual, manifest, plan)
    if not reason:
        return usual
    for path in numbered(usual):
        is_earlier_stand_in = manifest.usual_names.get(path.name) == usual.name
        if not os.path.lexists(path) or (is_earlier_stand_in and not _reason_to_keep(path, manifest, plan)):
            break
    warn(f"{usual}, which {reason}, is kept; the new one is {path}")
    return path


def _stale_files(folder: Path, targets: dict[Path, Path], manifest: Manifest, plan: Plan, warn: Warn) -> list[Path]:
    """The files of an earlier result that the new one makes obsolete, and that may be deleted."""
    written, stale = {file.name for file in targets}, []
    for name in manifest.checksums:
        path, usual = folder / name, manifest.usual_names.get(name, name)
        # A file that kept a new one out of its place has been dealt with.
        if name in written or path in targets.values():
            continue
        if usual in written or any(fnmatchcase(usual, pattern) for pattern in plan.outdates):
            if reason := _reason_to_keep(path, manifest, plan):
                warn(f"{path}, which {reason}, is kept, although it is of an earlier result")
            else:
                stale.append(path)
    return stale
