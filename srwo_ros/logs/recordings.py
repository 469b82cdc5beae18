"""Which recordings a folder holds."""

import json
import re
from pathlib import Path

from srwo_ros.logs.csv.table import is_echo
from srwo_ros.logs.manifest import Manifest

STORAGE_NAME = re.compile(r"(?P<stem>.*?)(?:_(?P<part>\d+))?\.(?:db3|mcap|bag)(?:\.zstd|\.active)?", re.DOTALL)
_RESULTS = ("estimates.mcap", "weights.csv")
"""The files of a result that would pass for recordings."""
_SUMMARY_KEYS = {"format_version", "estimator", "ticks", "measurements_read"}
_HEADER_BYTES = 4096


def recordings_in(path: Path, *, with_csv: bool) -> list[Path]:
    """The path itself, unless it is a folder of other recordings. A split bag is one."""
    found = _below(path, with_csv, set())
    # The folder of a case is no recording, although its measurements are one.
    return [path] if not found or (not found[1:] and found[0].parent == path and found[0].suffix == ".csv") else found


def _below(folder: Path, with_csv: bool, seen: set[Path]) -> list[Path]:
    try:
        entries = sorted(each for each in folder.iterdir() if not each.name.startswith("."))
        files, folders = [each for each in entries if each.is_file()], [each for each in entries if each.is_dir()]
    except OSError:
        return []
    seen.add(folder.resolve())
    names = {each.name for each in files}
    stored = [each for each in files if STORAGE_NAME.fullmatch(each.name)]
    stored = [each for each in stored if each.suffix != ".zstd" or each.stem not in names]
    results = _results_in(folder)

    found = [each for each in files if each.suffix == ".ulg"]
    if bags := [each for each in stored if each.name not in results]:
        found += [folder] if "metadata.yaml" in names or _is_one_bag(stored) else bags
    elif any(is_echo(each) for each in files if each.suffix == ".csv"):
        found.append(folder)
    elif with_csv:
        found += [each for each in files if each.name not in results and _is_measurements(each)]
    for each in folders:
        if each.resolve() not in seen:
            found += _below(each, with_csv, seen)
    # A bag that has lost its files is listed, so that it is reported as unreadable.
    return [folder] if not found and "metadata.yaml" in names else sorted(found)


def _results_in(folder: Path) -> set[str]:
    """The names of the files here that a replay or a demo wrote, and that would pass for recordings."""
    manifest = Manifest.read(folder)
    if "summary.json" in {*manifest.checksums, *manifest.usual_names.values()}:
        return {name for name in manifest.checksums if manifest.usual_names.get(name, name) in _RESULTS}
    # Results that have no manifest, such as a copy without the hidden files, are known by their summary.
    try:
        is_ours = json.loads((folder / "summary.json").read_bytes()).keys() >= _SUMMARY_KEYS
    except (OSError, ValueError, AttributeError, RecursionError):
        is_ours = False
    return set(_RESULTS) if is_ours else set()


def _is_one_bag(files: list[Path]) -> bool:
    """Recorders number the parts from zero, and ROS 1 puts each one's time before that."""
    names = [match for each in files if (match := STORAGE_NAME.fullmatch(each.name))]
    stems = {re.sub(r"\d{4}(-\d\d){5}", "", each["stem"]) for each in names}
    parts = [int(each["part"] or -1) for each in names]
    return len(files) == 1 or (len(stems) == 1 and min(parts) == 0 and len(set(parts)) == len(parts))


def _is_measurements(path: Path) -> bool:
    try:
        with path.open("rb") as file:
            return path.suffix == ".csv" and b"source" in file.readline(_HEADER_BYTES).replace(b"\0", b"").lower()
    except OSError:
        return False
