"""Which recordings a folder holds."""

import re
from pathlib import Path

from srwo_ros.logs.csv.table import is_echo

STORAGE_NAME = re.compile(r"(?P<stem>.*?)(?:_(?P<part>\d+))?\.(?:db3|mcap|bag)(?:\.zstd|\.active)?", re.DOTALL)
_OURS = "summary.json"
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
    if "metadata.yaml" in names or (not stored and any(is_echo(each) for each in files if each.suffix == ".csv")):
        return [folder]
    others = [each for each in files if each.suffix == ".ulg" or (with_csv and not stored and _is_measurements(each))]
    for each in folders:
        if each.resolve() not in seen and not (each / _OURS).exists():
            others += _below(each, with_csv, seen)
    return [folder, *others] if _is_one_bag(stored) else sorted(stored + others)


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
