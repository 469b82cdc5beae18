"""What a replay's summary has learned of each source, and whether that is sure enough to take home."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

from srwo_ros.logs.log import LogError
from srwo_ros.logs.manifest import Manifest
from srwo_ros.verdict.ruling import DOUBTFUL

_SUMMARY = "summary.json"
_OF_MOUNT = ("input", "mount", "mount_deviation", "joint")


class Figure(NamedTuple):
    """A learned number, and its standard deviation."""

    value: float
    deviation: float

    @property
    def relative_deviation(self) -> float:
        return self.deviation / abs(self.value)


class Learned(NamedTuple):
    """`entry` is the source's own in summary.json."""

    name: str
    entry: Mapping[str, Any]

    @property
    def input(self) -> Mapping[str, Any]:
        """How its messages were read. Empty for a source of a CSV file."""
        found: Mapping[str, Any] = self.entry.get("input", {})
        return found

    @property
    def label(self) -> str:
        """Its name, with its topic."""
        return f"{self.name} ({self.input['topic']})" if self.input else self.name

    def figures(self, kind: str) -> dict[str, Figure]:
        """Its `scale`, `offset` or `variance`, by value."""
        values = self.entry.get(kind, {})
        return {value: Figure(figure, self.entry[f"{kind}_deviation"][value]) for value, figure in values.items()}


class Form(NamedTuple):
    """The `lines` to paste, and a note for each thing that was learned and is not among them."""

    lines: list[str]
    notes: list[str]


def read_learned(results: Path) -> tuple[list[Learned], list[str]]:
    """The sources whose figures can be believed, and a note on each of the others."""
    summary = _read_summary(results)
    if summary.get("added_faults"):
        raise LogError("this run had faults added by --fault; replay the recording as it is, and export that")
    mistakes = {finding["source"]: finding for finding in summary["findings"] if finding["kind"] != "mount"}
    if unapplied := [each for each in mistakes.values() if each["remedy"] and not summary["remedies_applied"]]:
        raise LogError(
            f"a driver's mistake passes for the calibration of other sources too: {unapplied[0]['text']} "
            "Apply that finding's remedy, and replay again"
        )
    if summary["verdict"] == DOUBTFUL:
        return _only_wrong_mounts(summary)
    sound, notes = [], []
    for name, entry in summary["sources"].items():
        if name in summary["distrusted"]:
            notes.append(f"{name} is left out, since it ended the run distrusted")
        elif finding := mistakes.get(name):
            notes.append(f"{name} is left out until its driver is corrected: {finding['text']}")
        else:
            sound.append(Learned(name, entry))
    return sound, notes


def _only_wrong_mounts(summary: Mapping[str, Any]) -> tuple[list[Learned], list[str]]:
    """A wrong mount spoils the track until it has been learned, and so makes the verdict doubtful by itself."""
    why = f"the verdict is {DOUBTFUL}: {summary['verdict_text']}"
    misplaced = {finding["source"] for finding in summary["findings"] if finding["kind"] == "mount"}
    sources = [
        Learned(name, {key: entry[key] for key in _OF_MOUNT if key in entry})
        for name, entry in summary["sources"].items()
        if name in misplaced and "mount" in entry and name not in summary["distrusted"]
    ]
    if not sources:
        raise LogError(f"nothing that this run learned is sure, since {why}. Resolve that, and replay again")
    return sources, [f"only mounts are written, since {why}. Replay with the new mount, to confirm it and get the rest"]


def _read_summary(results: Path) -> dict[str, Any]:
    path = results / Manifest.read(results).name_given(_SUMMARY) if results.is_dir() else results
    advice = "give the folder that srwo replay wrote for one recording"
    try:
        summary = json.loads(path.read_bytes())
    except OSError as error:
        raise LogError(f"cannot read {path} ({error.strerror}); {advice}") from None
    except (ValueError, RecursionError):
        raise LogError(f"{path} is no {_SUMMARY}; {advice}") from None
    if not isinstance(summary, dict) or "sources" not in summary:
        raise LogError(f"{path} is no {_SUMMARY}; {advice}")
    if "remedies_applied" not in summary:
        raise LogError(f"{path} is from a demo or an earlier release, and lacks what is needed; run srwo replay again")
    return summary
