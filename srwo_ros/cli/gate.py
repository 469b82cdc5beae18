"""`--strict` and the limits on the error: whether a replay passes, for continuous integration."""

from argparse import Namespace
from collections.abc import Mapping, Sequence
from typing import Any

from srwo_ros.cli.terminal import say
from srwo_ros.logs.log import LogError
from srwo_ros.verdict.ruling import DOUBTFUL

_LIMITS = {"max_rmse": ("rmse", "the RMSE"), "max_error": ("max_error", "the largest error")}
"""By option, its key in summary.json and its name in a sentence."""
_MOST_NAMED = 10


def is_on(options: Namespace) -> bool:
    """Whether the exit status is to depend on the result."""
    return bool(options.strict or _limits(options))


def require_truth(options: Namespace, *, has_truth: bool) -> None:
    """Refuse a limit that nothing could be measured against."""
    if not has_truth and (limits := _limits(options)):
        raise LogError(f"{_flag(next(iter(limits)))} limits the error against a truth; give --truth")


def failures(options: Namespace, summary: Mapping[str, Any]) -> list[str]:
    """Why the run of this summary.json does not pass. Empty if it does."""
    reasons = _strict_failures(summary) if options.strict else []
    for option, limit in _limits(options).items():
        key, name = _LIMITS[option]
        if key not in summary:
            reasons.append(f"{_flag(option)} could not be checked, since no truth overlaps the run")
        elif summary[key] > limit:
            reasons.append(f"{name} is {summary[key]:.4g}, over {_flag(option)} {limit:g}")
    return reasons


def conclude(options: Namespace, reasons: Sequence[str]) -> int:
    """Print the outcome, if one was asked for, and return the exit status."""
    if not is_on(options):
        return 0
    for reason in reasons:
        say(f"failed: {reason}")
    if not reasons:
        say("passed")
    return 1 if reasons else 0


def _strict_failures(summary: Mapping[str, Any]) -> list[str]:
    reasons = []
    if summary["verdict"] == DOUBTFUL:
        reasons.append(f"the verdict is {DOUBTFUL}")
    if faults := [f"{each.get('source') or each['target']} ({each['reason']})" for each in summary["faults"]]:
        reasons.append(f"at fault: {_listed(faults)}")
    # A doubt is no mistake. One that matters to the track makes the verdict doubtful.
    certain = [finding for finding in summary["findings"] if finding["certain"]]
    if mistakes := [f"{finding['source'] or finding['topic']} ({finding['kind']})" for finding in certain]:
        reasons.append(f"drivers' mistakes: {_listed(mistakes)}")
    return reasons


def _listed(names: Sequence[str]) -> str:
    distinct = list(dict.fromkeys(names))
    more = len(distinct) - _MOST_NAMED
    return ", ".join(distinct[:_MOST_NAMED]) + (f" and {more} more" if more > 0 else "")


def _limits(options: Namespace) -> dict[str, float]:
    return {option: limit for option in _LIMITS if (limit := getattr(options, option))}


def _flag(option: str) -> str:
    return "--" + option.replace("_", "-")
