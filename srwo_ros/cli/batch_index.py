"""index.json: the outcome of a batch, for a program to read."""

from argparse import Namespace
from collections.abc import Mapping, Sequence
from typing import Any

from srwo_ros.cli import gate
from srwo_ros.cli.cases import Case
from srwo_ros.replay.series import Outcome, paired_comparison, rmse_across

INDEX_JSON = "index.json"
_VERSION = 1
_FROM_SUMMARY = (
    "estimator",
    "seconds",
    "rmse",
    "max_error",
    "nees",
    "smoothed",
    "expected_error",
    "faults",
    "findings",
)


def batch_index(options: Namespace, cases: Mapping[str, Case], outcomes: Sequence[Outcome]) -> dict[str, Any]:
    """`cases` are by the names of the `outcomes`."""
    rows = []
    for outcome in outcomes:
        files = {key: path and str(path) for key, path in cases[outcome.name]._asdict().items()}
        row = _row(outcome) | files
        if gate.is_on(options):
            row["failures"] = gate.failures(options, outcome.summary) if outcome.summary else ["it could not be read"]
        if outcome.versus:
            row["versus"] = _row(outcome.versus)
        rows.append(row)
    index: dict[str, Any] = {"format_version": _VERSION, "settings": options.set, "added_faults": options.fault}
    index["rmse"] = rmse_across(outcomes)
    if gate.is_on(options):
        index["passed"] = not any(row["failures"] for row in rows)
    if options.versus:
        index["versus"] = {
            "settings": options.versus,
            "rmse": rmse_across(outcome.versus for outcome in outcomes if outcome.versus),
            "comparison": paired_comparison(outcomes),
        }
    return index | {"recordings": rows}


def failures_of(index: Mapping[str, Any]) -> list[str]:
    """Why the batch does not pass: a line for each recording that does not."""
    return [f"{row['name']}: {'; '.join(row['failures'])}" for row in index["recordings"] if row.get("failures")]


def lines_of(index: Mapping[str, Any]) -> list[str]:
    """The errors of the whole batch, as the terminal and the page say them."""
    lines = [f"each recording has the added fault {fault}" for fault in index["added_faults"]]
    if index["rmse"]:
        lines.append(f"RMSE {_spread(index['rmse'])}")
    if (versus := index.get("versus")) and (paired := versus["comparison"]):
        other = " and ".join(versus["settings"])
        lines.append(f"RMSE with {other}, {_spread(versus['rmse'])}")
        lines.append(
            f"the first is {paired['ratio']:.3g} times the second (geometric mean; from {paired['lowest']:.3g} to "
            f"{paired['highest']:.3g}), and is lower in {paired['better']} of {paired['count']}"
        )
    return lines


def _spread(rmse: Mapping[str, float]) -> str:
    recordings = "1 recording" if rmse["count"] == 1 else f"{rmse['count']} recordings"
    return f"over {recordings}: mean {rmse['mean']:.4g}, median {rmse['median']:.4g}, worst {rmse['worst']:.4g}"


def _row(outcome: Outcome) -> dict[str, Any]:
    row = {"name": outcome.name, "verdict": outcome.word, "verdict_text": outcome.text, "warnings": outcome.warnings}
    return row | {key: outcome.summary[key] for key in _FROM_SUMMARY if key in outcome.summary}
