"""The diagnosis of `srwo replay`, on the node's recent messages. It runs on a thread of its own, and mends nothing."""

import gc
import time
from collections import deque
from collections.abc import Callable, Sequence
from concurrent.futures import Future
from dataclasses import replace
from threading import Thread
from typing import NamedTuple

from srwo_ros.config.quoting import yaml_value
from srwo_ros.config.schema import Config
from srwo_ros.config.views import only
from srwo_ros.core.periods import NANOSECONDS
from srwo_ros.diagnosis.evidence import Evidence
from srwo_ros.diagnosis.examination import examine_evidence, examined_part, is_examinable
from srwo_ros.diagnosis.finding import Finding
from srwo_ros.diagnosis.omissions import Omissions
from srwo_ros.frames.tree import is_static_topic
from srwo_ros.inputs.topics import Inputs, Message

_FIRST_SECONDS, _SECONDS = 10.0, 30.0
"""Of messages in the first look, and in each later one."""
_MOST_SHARE = 0.005
"""Of a core. A look that takes long is followed by a long pause."""
_MOST_MESSAGES, _MOST_BYTES, _MOST_STATIC = 30_000, 2_000, 1_000
_LASTING = 3
"""Looks for which a finding stands, since it shows only while the vehicle moves."""
_MOST_ROBOTS = 4
"""In one look, so that it does not hold up the ticks for long. The robots of a larger team take turns."""


class _Subject(NamedTuple):
    """A robot, as if it were alone, with inputs that nothing else uses."""

    name: str
    config: Config
    inputs: Inputs


class _Look(NamedTuple):
    findings: dict[str, list[Finding]]
    """By robot."""
    failures: list[str]
    seconds: float


class Examiner:
    """`fresh_inputs` gives an Inputs that nothing else uses. `warn` is called from the node's own thread.

    `timed` allows for the robots' clocks that the node corrects, which would otherwise be found as mistakes.
    """

    def __init__(
        self, fresh_inputs: Callable[[Config], Inputs], timed: Callable[[Config], Config], warn: Callable[[str], None]
    ) -> None:
        self._fresh_inputs, self._timed, self._warn = fresh_inputs, timed, warn
        self._recent: deque[Message] = deque(maxlen=_MOST_MESSAGES)
        self._unsorted: list[Message] = []
        self._static: deque[Message] = deque(maxlen=_MOST_STATIC)
        self._config, self._seconds, self._resumes = Config(diagnose=False), _FIRST_SECONDS, 0.0
        self._running: Future[_Look] | None = None
        self._looks: dict[str, deque[list[Finding]]] = {}
        """By robot, with the one that was examined longest ago first."""
        self._examinable: dict[str, bool] = {}
        self._said: set[object] = set()
        self._is_listening = False

    @property
    def findings(self) -> list[Finding]:
        """Of the last few looks at each robot: the newest of each source and kind."""
        looks = (look for own in self._looks.values() for look in own)
        return list({(each.source, each.kind): each for look in looks for each in look}.values())

    def note(self, messages: list[Message]) -> None:
        """Keep these for the next look, and the static transforms among them for all."""
        self._unsorted += messages

    def review(self, config: Config, robots: Sequence[str]) -> None:
        """Take the result of a look that is over, and start one that is due."""
        self._sort()
        if config is not self._config:
            self._config, self._seconds, self._running = config, _FIRST_SECONDS, None
            self._looks.clear()
            self._examinable.clear()
            self._recent.clear()
        if self._running and self._running.done():
            self._take(self._running.result())
        robots = [name for name in robots if config.diagnose and self._is_examinable(name)]
        self._is_listening = bool(robots) and time.monotonic() >= self._resumes
        recent = self._recent
        span = (recent[-1][0] - recent[0][0]) / NANOSECONDS if recent else 0.0
        if span < 0 or not self._is_listening:
            recent.clear()
        elif not self._running and (span >= self._seconds or len(recent) == _MOST_MESSAGES):
            self._running, self._seconds = Future(), _SECONDS
            subjects = [self._subject(name) for name in self._next_of(robots)]
            work = self._running, subjects, list(self._static), list(recent)
            Thread(target=_look, args=work, daemon=True).start()
            recent.clear()

    def _sort(self) -> None:
        messages, self._unsorted = self._unsorted, []
        self._static += [each for each in messages if is_static_topic(each[1])]
        if self._is_listening:
            self._recent += [each for each in messages if len(each[2]) <= _MOST_BYTES]

    def _is_examinable(self, robot: str) -> bool:
        if robot not in self._examinable:
            self._examinable[robot] = is_examinable(examined_part(self._config, robot))
        return self._examinable[robot]

    def _next_of(self, robots: Sequence[str]) -> list[str]:
        """Those that have waited longest."""
        unseen = [name for name in robots if name not in self._looks]
        return [*unseen, *(name for name in self._looks if name in robots)][:_MOST_ROBOTS]

    def _subject(self, robot: str) -> _Subject:
        config = self._timed(self._config)
        return _Subject(robot, examined_part(config, robot), self._fresh_inputs(only(config, robot)))

    def _take(self, look: _Look) -> None:
        self._running, self._resumes = None, time.monotonic() + look.seconds / _MOST_SHARE - _SECONDS
        # A look leaves all its messages in a few cycles of references, and ticks seldom set off a collection.
        gc.collect()
        news: dict[object, str] = {}
        for robot, findings in look.findings.items():
            own = self._looks[robot] = self._looks.pop(robot, deque(maxlen=_LASTING))
            own.append(findings)
            news |= {(each.source, each.kind): told(each) for each in findings if each.certain}
        for subject, text in (news | {each: each for each in look.failures}).items():
            if subject not in self._said:
                self._said.add(subject)
                self._warn(text)


def told(finding: Finding) -> str:
    """With its remedy."""
    if not finding.remedy:
        return finding.text
    return f"{finding.text} To correct it here, set {yaml_value(finding.remedy)}"


def _look(result: "Future[_Look]", subjects: list[_Subject], static: list[Message], messages: list[Message]) -> None:
    failures, started = list[str](), time.thread_time()
    omissions, findings = Omissions(failures.append), {each.name: list[Finding]() for each in subjects}
    for subject in subjects:
        with omissions.surviving("look for drivers' mistakes"):
            findings[subject.name] = _findings_of(subject, static, messages, omissions)
    result.set_result(_Look(findings, failures, time.thread_time() - started))


def _findings_of(
    subject: _Subject, static: list[Message], messages: list[Message], omissions: Omissions
) -> list[Finding]:
    robot, config, inputs = subject
    inputs.take(static)
    # What was dropped as the source started is long past.
    sources = {
        name: replace(inputs.feeds[name].config if name in inputs.feeds else each, warm_up=0.0)
        for name, each in config.sources.items()
    }
    config = replace(config, sources=sources)
    evidence = Evidence(config, inputs.full_names.__getitem__)
    evidence.add_messages(inputs, robot, messages)
    return examine_evidence(evidence, config, omissions).findings
