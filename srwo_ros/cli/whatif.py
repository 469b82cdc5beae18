"""`srwo whatif`."""

import json
from argparse import Namespace
from pathlib import Path

from srwo_ros.cli.cases import cases_of
from srwo_ros.cli.references import References
from srwo_ros.cli.results import inputs_of_replay, subject_of
from srwo_ros.cli.setup import open_input, prepare
from srwo_ros.cli.terminal import progress, say, warn
from srwo_ros.cli.workers import core_count
from srwo_ros.config.sources import placing_sources
from srwo_ros.config.teams import ConfiguredTeam
from srwo_ros.core.compiled import slowness
from srwo_ros.diagnosis.omissions import Omissions
from srwo_ros.logs.log import LogError
from srwo_ros.logs.staging import Plan, staged
from srwo_ros.whatif.answers import LABELS, Answers
from srwo_ros.whatif.baseline import Baseline
from srwo_ros.whatif.faults.recording import Recording
from srwo_ros.whatif.plan import plan_for
from srwo_ros.whatif.study import study

_PAGE, _JSON = "whatif.html", "whatif.json"
_PIPED_INTERVAL = 3.0
_MOST_TOLD = 6


def run(options: Namespace) -> None:
    """Try the faults, and write the page."""
    if text := slowness():
        warn(text)
    given, cases = options.input, cases_of(Namespace(**vars(options), inputs=[options.input], one_of_many=None))
    if cases[1:]:
        raise LogError(f"{given} holds {len(cases)} recordings; give one of them, such as {cases[0].recording}")
    for own in cases[0].own_files(options):
        say(f"using {own}, which is kept with the recording")
    options.input, options.config, options.truth = cases[0]
    output = options.output or Path("results", f"{given.resolve().stem}-whatif")
    files = Plan([_PAGE, _JSON], inputs=inputs_of_replay(options, [options.input]), subject=subject_of([options.input]))
    with staged(output, files, warn, is_default=not options.output) as stage:
        answers = _answers(options)
        (stage.scratch / _JSON).write_text(json.dumps(answers.document(), indent=1) + "\n", encoding="utf-8")
        # Only now, since it would make every fork larger.
        from srwo_ros.whatif.page import write_page

        write_page(stage.scratch / _PAGE, given.resolve().name, answers, _replay_command(options))
    _tell(answers)
    say(f"results are in {stage.output}: open {_PAGE}")


def _answers(options: Namespace) -> Answers:
    references = References(source := open_input(options.input), options.truth)
    setup = prepare(options, source, references.withheld, Omissions(warn))
    for finding in setup.findings:
        if finding.certain and finding.source and not (setup.text and finding.remedy):
            warn(f"the recording has a mistake of its own, which `srwo replay` explains: {finding.text}")
    team = ConfiguredTeam(setup.config)
    truth = references.truth(team.model.state_names, team.setting.names)
    with progress("replaying it unharmed", _PIPED_INTERVAL) as show:
        baseline = Baseline(Recording(source, setup.config), show)
    for text in baseline.replay.log.drops.descriptions():
        warn(text)
    if options.truth:
        is_placed = bool(placing_sources(setup.config))
        baseline.take_truth(truth, is_placed=is_placed, is_same_run=bool(references.withheld))
    plan = plan_for(baseline)
    with progress("trying faults", _PIPED_INTERVAL) as show:
        return Answers(baseline, plan, study(baseline, plan, core_count(), show))


def _replay_command(options: Namespace) -> list[str]:
    # A path that starts with a dash would pass for an option.
    command = ["srwo", "replay", f"./{options.input}" if str(options.input).startswith("-") else str(options.input)]
    command += [f"--{key}={value}" for key in ("config", "truth", "robot") if (value := getattr(options, key))]
    return [*command, *(f"--set={each}" for each in options.set), "--report"]


def _tell(answers: Answers) -> None:
    say(answers.headline())
    for each in answers.studies[:_MOST_TOLD]:
        say(each.subject.source_id)
        say(f"  left out: {answers.outage(each)}")
        for kind, label in LABELS.items():
            if clauses := answers.clauses(each, kind):
                say(f"  {label}{f' in {each.value}' * (kind != 'stuck')}: {'; '.join(clauses)}")
        for text in answers.skipped(each):
            say(f"  {text}")
    if len(answers.studies) > _MOST_TOLD:
        say(f"and {len(answers.studies) - _MOST_TOLD} more, in {_PAGE}")
    for text in answers.notes():
        say(text)
