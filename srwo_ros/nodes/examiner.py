"""The diagnosis of `srwo replay`, on the node's recent messages. It runs on a thread of its own, and mends nothing."""

import time
from collections import deque
from collections.abc import Callable
from concurrent.futures import Future
from dataclasses import replace
from threading import Thread

from srwo_ros.config.quoting import yaml_value
from srwo_ros.config.schema import Config
from srwo_ros.core.periods import NANOSECONDS
from srwo_ros.diagnosis.evidence import Evidence
from srwo_ros.diagnosis.examination import examine_evidence, is_examinable
from srwo_ros.diagnosis.finding import Finding
from srwo_ros.diagnosis.omissions import Omissions
from srwo_ros.inputs.topics import Inputs, Message

_FIRST_SECONDS, _SECONDS = 10.0, 30.0
"""Of messages in the first look, and in each later one."""
_MOST_SHARE = 0.005
"""Of a core. A look that takes long is followed by a long pause."""
_MOST_MESSAGES, _MOST_BYTES, _MOST_STATIC = 30_000, 2_000, 100
_LASTING = 3
"""Looks for which a finding stands, since it shows only while the vehicle moves."""


class Examiner:
    """`fresh_inputs` gives an Inputs that nothing else uses. `warn` is called from the node's own thread."""

    def __init__(self, fresh_inputs: Callable[[Config], Inputs], warn: Callable[[str], None]) -> None:
        self._fresh_inputs, self._warn = fresh_inputs, warn
        self._recent: deque[Message] = deque(maxlen=_MOST_MESSAGES)
        self._static: deque[Message] = deque(maxlen=_MOST_STATIC)
        self._config, self._seconds, self._resumes = Config(diagnose=False), _FIRST_SECONDS, 0.0
        self._running: Future[tuple[list[Finding], list[str], float]] | None = None
        self._looks: deque[list[Finding]] = deque(maxlen=_LASTING)
        self._said: set[object] = set()
        self._is_listening = False

    @property
    def findings(self) -> list[Finding]:
        """Of the last few looks: the newest of each source and kind."""
        return list({(each.source, each.kind): each for look in self._looks for each in look}.values())

    def note(self, messages: list[Message], static_topic: str) -> None:
        """Keep these for the next look, and the static transforms among them for all."""
        self._static += [each for each in messages if each[1] == static_topic]
        if self._is_listening:
            self._recent += messages

    def review(self, config: Config) -> None:
        """Take the result of a look that is over, and start one that is due."""
        if config is not self._config:
            self._config, self._seconds, self._running = config, _FIRST_SECONDS, None
            self._looks.clear()
            self._recent.clear()
        if self._running and self._running.done():
            self._take(*self._running.result())
        self._is_listening = config.diagnose and is_examinable(config) and time.monotonic() >= self._resumes
        recent = self._recent
        span = (recent[-1][0] - recent[0][0]) / NANOSECONDS if recent else 0.0
        if span < 0 or not self._is_listening:
            recent.clear()
        elif not self._running and (span >= self._seconds or len(recent) == _MOST_MESSAGES):
            messages = [each for each in recent if len(each[2]) <= _MOST_BYTES]
            self._running, self._seconds = Future(), _SECONDS
            work = self._running, config, self._fresh_inputs(config), list(self._static), messages
            Thread(target=_look, args=work, daemon=True).start()
            recent.clear()

    def _take(self, findings: list[Finding], failures: list[str], seconds: float) -> None:
        self._looks.append(findings)
        self._running, self._resumes = None, time.monotonic() + seconds / _MOST_SHARE - _SECONDS
        news: dict[object, str] = {(each.source, each.kind): told(each) for each in findings if each.certain}
        for subject, text in (news | {each: each for each in failures}).items():
            if subject not in self._said:
                self._said.add(subject)
                self._warn(text)


def told(finding: Finding) -> str:
    """With its remedy."""
    if not finding.remedy:
        return finding.text
    return f"{finding.text} To mend it here, set {yaml_value(finding.remedy)}"


def _look(
    result: "Future[tuple[list[Finding], list[str], float]]",
    config: Config,
    inputs: Inputs,
    static: list[Message],
    messages: list[Message],
) -> None:
    failures, findings, started = list[str](), list[Finding](), time.thread_time()
    omissions = Omissions(failures.append)
    with omissions.surviving("look for drivers' mistakes"):
        inputs.take(static)
        # What was dropped as the source started is long past.
        sources = {
            name: replace(inputs.feeds[name].config if name in inputs.feeds else each, warm_up=0.0)
            for name, each in config.sources.items()
        }
        config = replace(config, sources=sources)
        evidence = Evidence(config, inputs.full_names.__getitem__)
        evidence.add_messages(inputs, config, messages)
        findings = examine_evidence(evidence, config, omissions).findings
    result.set_result((findings, failures, time.thread_time() - started))
