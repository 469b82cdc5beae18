"""`srwo export`."""

from argparse import Namespace

from srwo_ros.cli.terminal import say, warn
from srwo_ros.export.covariances import covariances
from srwo_ros.export.learned import Form, read_learned
from srwo_ros.export.mounts import static_transform, urdf
from srwo_ros.export.parameters import Controller, read_controller
from srwo_ros.export.wheels import diff_drive
from srwo_ros.logs.log import LogError
from srwo_ros.logs.staging import Plan, staged

_MOST_NOTES = 20


def run(options: Namespace) -> None:
    """Print or write what a replay learned. What is left out is said on stderr, so that stdout can be pasted."""
    if options.output and not options.form:
        raise LogError("the forms are in different languages, so a file holds one; choose it with --as")
    sources, notes = read_learned(options.results)
    controller = read_controller(options.controller) if options.controller else Controller()
    forms = {
        "urdf": urdf(sources),
        "static_transform": static_transform(sources),
        "covariances": covariances(sources, controller),
        "diff_drive": diff_drive(sources, controller),
    }
    forms = {name: form for name, form in forms.items() if options.form in (None, name)}
    notes = list(dict.fromkeys(notes + [note for form in forms.values() for note in form.notes]))
    for note in notes[:_MOST_NOTES]:
        warn(note, "note")
    if len(notes) > _MOST_NOTES:
        warn(f"and {len(notes) - _MOST_NOTES} more of those", "note")
    if options.output:
        _write(options, forms[options.form])
        return
    for name, form in forms.items():
        if not form.lines:
            warn(f"nothing that is sure applies to {name}", "note")
        elif options.form:
            _print(form.lines)
        else:
            _print([f"== {name} ==", *form.lines, ""])


def _print(lines: list[str]) -> None:
    for line in lines:
        say(line)


def _write(options: Namespace, form: Form) -> None:
    path = options.output
    if not form.lines:
        raise LogError(f"nothing that is sure applies to {options.form}, so {path} is not written; try a longer run")
    inputs = [each for each in (options.controller, options.results) if each and each.is_file()]
    with staged(path.parent, Plan([path.name], inputs=inputs), warn) as stage:
        (stage.scratch / path.name).write_text("\n".join(form.lines) + "\n", encoding="utf-8")
    say(f"it is in {path}")
