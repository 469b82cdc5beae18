"""What a replay does before and after its ticks."""

import os
from argparse import Namespace
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

from srwo_ros.cli.references import References
from srwo_ros.cli.setup import open_input, prepare, tell_added, tell_findings, tell_topics, topics_of
from srwo_ros.cli.terminal import progress, say, warn
from srwo_ros.config.sources import placing_sources
from srwo_ros.core.estimators.estimate import Estimate
from srwo_ros.core.hindsight.smoother import Smoother
from srwo_ros.core.hindsight.spool import SpoolError
from srwo_ros.core.team.setting import LONE
from srwo_ros.core.team.team import Tick
from srwo_ros.diagnosis.exhibits import Exhibit
from srwo_ros.diagnosis.omissions import Omissions
from srwo_ros.logs.csv.writer import write_smoothed
from srwo_ros.logs.log import LogError
from srwo_ros.logs.staging import Stage
from srwo_ros.replay.columns import in_columns
from srwo_ros.replay.comparison import Comparison, compare
from srwo_ros.replay.replay import Replay
from srwo_ros.replay.summary import write_summary
from srwo_ros.replay.track_rows import TrackRows, track_rows
from srwo_ros.replay.tracks import LIVE, SMOOTHED, Tracks, export, tracks_of
from srwo_ros.report.recorder import Recorder
from srwo_ros.report.story import Story
from srwo_ros.verdict.ruling import DOUBTFUL, Verdict
from srwo_ros.whatif.faults.spec import Fault

OUTDATED = ("report.html", "estimates.mcap", "smoothed.csv", "trajectory.tum", "trajectory-*.tum", "track.geojson")
"""The files that only some runs write. An earlier run's go, or they would pass for the new one's."""
_SMOOTHING = "write smoothed.csv"
_REPORTING = "write report.html"
# A full disk is the user's to mend, and spoils the other files too.
_FATAL = (OSError,)


def files_of_replay(options: Namespace, *, with_report: bool) -> list[str]:
    """The files that these options call for. Which tracks there are for other tools depends on the recording."""
    is_chosen = not options.config
    optional = {
        "config.yaml": is_chosen,
        "report.html": with_report or is_chosen,
        "smoothed.csv": is_chosen if options.smooth is None else options.smooth,
        "estimates.mcap": options.bag,
    }
    return ["estimates.csv", "weights.csv", "summary.json", *(name for name, wanted in optional.items() if wanted)]


def inputs_of_replay(options: Namespace, recordings: Sequence[Path]) -> list[Path]:
    """The recordings, the configuration, and the truth unless it is a topic."""
    # Path.is_file raises for a name that is too long.
    files = [path for path in (options.config, options.truth) if path and os.path.isfile(path)]  # noqa: PTH113
    return [*recordings, *files]


def subject_of(inputs: Sequence[Path]) -> str:
    """What tells these inputs from others of the same name."""
    return os.pathsep.join(sorted({os.path.realpath(each) for each in inputs}))


class Results:
    """It settles the `setup`. Then, while it is `writing`: run the ticks by `following`, `smooth`, and `conclude`."""

    def __init__(self, options: Namespace, stage: Stage, faults: Sequence[Fault] = ()) -> None:
        self._options, self.omissions = options, Omissions(warn)
        self._references = References(source := open_input(options.input), options.truth)
        self.setup = prepare(options, source, self._references.withheld, self.omissions).with_faults(faults)
        self.is_reported = bool(options.report or self.setup.text)
        self._folder, self._output = stage.scratch, stage.output
        self._smoother: Smoother | None = None
        self._start: int | None = None

    @contextmanager
    def writing(self, replay: Replay) -> Iterator[Path]:
        """The folder to write this replay's results to."""
        options, setup = self._options, self.setup
        self._team, self._model, self._log = replay.team, replay.team.model, replay.log
        self._with_names = replay.has_names
        self._truth = self._references.truth(self._model.state_names, replay.team.setting.names)
        with ExitStack() as stack:
            self.live_rows, self._smoothed_rows = (stack.enter_context(track_rows(self._folder)) for _ in range(2))
            self._written: dict[str, TrackRows] = {LIVE: self.live_rows}
            if options.smooth or (options.smooth is None and setup.text and setup.config.estimator == "adaptive"):
                try:
                    self._smoother = stack.enter_context(Smoother(replay.team))
                except OSError as error:
                    self._omit_smoothing(f"it needs a temporary file: {error}; set TMPDIR to a folder with room")
            yield self._folder

    def following(self, ticks: Iterable[Tick], record: Callable[[Tick], None]) -> Iterator[Tick]:
        """The same ticks, once the smoother and the report have had them."""
        for tick in ticks:
            if self._start is None:
                self._start = tick.stamp
            if self._smoother:
                self._smoother.add(tick)
            if self.is_reported and _REPORTING not in self.omissions.texts:
                with self.omissions.surviving(_REPORTING):
                    record(tick)
            yield tick
        if (log := self._log).read <= sum(log.drops.by_reason().values()):
            why = "; ".join(log.drops.descriptions()) or "it holds none"
            raise LogError(f"{self._options.input} gave no usable measurement: {why}")

    def smooth(
        self, keeps: Callable[[str, int], bool], widened: Callable[[str, Estimate], Estimate]
    ) -> Mapping[str, Sequence[Sequence[int]]]:
        """Write smoothed.csv if it is wanted, with the robots and stamps that it `keeps`. Returns `Smoother.faults`."""
        if smoother := self._smoother:
            with self.omissions.surviving(_SMOOTHING, _FATAL), progress("smoothing") as show:
                try:
                    rows = self._smoothed(smoother.estimates(show), keeps, widened)
                    write_smoothed(self._folder, self._model.state_names, rows, with_names=self._with_names)
                    self._written[SMOOTHED] = self._smoothed_rows
                    return smoother.faults
                except SpoolError as error:
                    self._omit_smoothing(str(error))
        (self._folder / "smoothed.csv").unlink(missing_ok=True)
        return {}

    def _smoothed(
        self,
        estimates: Iterable[tuple[int, str, Estimate]],
        keeps: Callable[[str, int], bool],
        widened: Callable[[str, Estimate], Estimate],
    ) -> Iterator[tuple[str, Estimate]]:
        for _, name, each in estimates:
            if keeps(name, each.stamp):
                self._smoothed_rows.add(name, row := in_columns(self._team, name, widened(name, each)))
                yield name, row

    def conclude(self, summary: dict[str, Any], check: Callable[[], Verdict], recorder: Recorder) -> None:
        """Complete the summary, and write all that is left."""
        setup, omissions, folder, names = self.setup, self.omissions, self._folder, self._model.state_names
        verdict, origin = Verdict(DOUBTFUL, "the result could not be checked"), self._log.origin(setup.config)
        with omissions.surviving("check the result"):
            verdict = check()
        topics = topics_of(setup, self._log) | self._references.withheld
        summary |= verdict.summary() | {"topics": dict(sorted(topics.items()))}
        summary["added_faults"] = [each.entry() for each in setup.added]
        if setup.text:
            (folder / "config.yaml").write_text(setup.text, encoding="utf-8")
        with omissions.surviving("write the track for other tools", _FATAL):
            export(folder, self._written, names, origin)
        tracks: Tracks = {}
        comparison = Comparison()
        if self._truth or self.is_reported:
            tracks = tracks_of(self._written, names, with_names=self._with_names, whole=bool(self._truth))
            with omissions.surviving("compare the track with the others", _FATAL):
                filters = self._references.filters(topics) if LONE in tracks[LIVE] else {}
                comparison = compare(
                    tracks,
                    self._model,
                    self._truth,
                    filters,
                    origin,
                    is_placed=bool(placing_sources(setup.config)),
                    is_same_run=bool(self._references.withheld),
                )
        summary |= comparison.summary() | {
            "start": (self._start or 0) / 1e9,
            "seconds": summary["ticks"] / setup.config.rate,
        }
        if self.is_reported and _REPORTING not in omissions.texts:
            story = Story(
                title=self._options.one_of_many or self._options.input.resolve().name,
                summary=summary,
                recorder=recorder,
                tracks=tracks,
                comparison=comparison,
                drops=self._log.drops,
                findings=list(zip(setup.findings, self._exhibits(), strict=True)),
                applied=bool(setup.text),
                omitted=[*omissions.texts.values()],
                has_index=bool(self._options.one_of_many),
            )
            with omissions.surviving(_REPORTING, _FATAL):
                from srwo_ros.report.page import write_report

                write_report(folder / "report.html", story)
        findings = [each._asdict() for each in setup.findings] + summary.pop("findings", [])
        summary |= {
            "findings": findings,
            "remedies_applied": bool(setup.text),
            "omitted": list(omissions.texts.values()),
        }
        write_summary(folder, summary)
        self.summary = summary

    def tell(self, tell_run: Callable[[], None]) -> None:
        """Print the outcome, once the files are in place. `tell_run` prints what came of the ticks."""
        setup, summary = self.setup, self.summary
        tell_added(setup.added)
        for line in (f"{summary['verdict']}: {summary['verdict_text']}", *setup.lines):
            say(line)
        tell_topics(summary["topics"])
        tell_findings(setup)
        for text in self._log.drops.descriptions():
            warn(text)
        tell_run()
        advice = "open report.html, and " * (_REPORTING not in self.omissions.texts) + "give config.yaml to the node"
        say(f"results are in {self._output}" + f": {advice}" * bool(setup.text))

    def _omit_smoothing(self, reason: str) -> None:
        self.omissions.texts[_SMOOTHING] = text = f"could not {_SMOOTHING} ({reason})"
        warn(f"{text}. The live estimates are not affected")

    def _exhibits(self) -> Iterator[Exhibit | None]:
        for each in self.setup.findings:
            exhibit = None
            if grounds := self.setup.grounds.get((each.source or each.topic or "", each.kind)):
                with self.omissions.surviving("plot a finding's evidence"):
                    exhibit = grounds()
            yield exhibit
