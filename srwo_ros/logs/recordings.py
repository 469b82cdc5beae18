"""Which recordings a folder holds, and the files that are kept with them."""

import json
import os
import re
from pathlib import Path

from srwo_ros.logs.csv.table import is_echo
from srwo_ros.logs.manifest import Manifest

STORAGE_NAME = re.compile(r"(?P<stem>.*?)(?:_(?P<part>\d+))?\.(?:db3|mcap|bag)(?:\.zstd|\.active)?", re.DOTALL)
_RESULTS = ("estimates.mcap", "weights.csv")
"""The files of a result that would pass for recordings."""
_SUMMARY_KEYS = {"format_version", "estimator", "ticks", "measurements_read"}
CASE_MEASUREMENTS = "measurements.csv"
_HEADER_BYTES = 4096
_CONFIG_BYTES = 1 << 20


def recordings_in(path: Path, *, with_csv: bool) -> list[Path]:
    """The path itself, unless it is a folder of other recordings. A split bag is one."""
    return _below(path, with_csv, set()) or [path]


def own_config(recording: Path) -> Path | None:
    """The observer's configuration that is kept with a recording, if there is one."""
    path = _kept_with(recording, "config.yaml")
    # A camera's driver may have left a file of that name too. Ours always lists sources.
    return path if path and b"sources" in _start_of(path, _CONFIG_BYTES) else None


def own_truth(recording: Path) -> Path | None:
    """The truth that is kept with a recording, if there is one."""
    return _kept_with(recording, "truth.csv") or _kept_with(recording, "truth.tum")


def _kept_with(recording: Path, name: str) -> Path | None:
    """`run.config.yaml` is of `run.mcap`. A plain `config.yaml` is of a bag's folder, or of `measurements.csv`."""
    places = [recording.parent / f"{recording.stem}.{name}"]
    if recording.is_dir():
        places.append(recording / name)
    elif recording.name == CASE_MEASUREMENTS:
        places.append(recording.parent / name)
    return next((path for path in places if os.path.isfile(path)), None)  # noqa: PTH113 (is_file raises for long names.)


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
    else:
        tables = [each for each in files if each.name not in results and _is_measurements(each)]
        found += [each for each in tables if with_csv or own_config(each)]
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
    return path.suffix == ".csv" and b"source" in _start_of(path, _HEADER_BYTES).partition(b"\n")[0].lower()


def _start_of(path: Path, size: int) -> bytes:
    """Without the zero bytes of UTF-16, and empty if it cannot be read."""
    try:
        with path.open("rb") as file:
            return file.read(size).replace(b"\0", b"")
    except OSError:
        return b""
