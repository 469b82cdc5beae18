"""Which recordings a command is given, and the configuration and the truth that go with each."""

from argparse import Namespace
from pathlib import Path
from typing import NamedTuple

from srwo_ros.logs.recordings import own_config, own_truth, recordings_in


class Case(NamedTuple):
    """With no `config`, one is chosen for the recording. The `truth` is a file or a topic."""

    recording: Path
    config: Path | None
    truth: Path | None

    def own_files(self, options: Namespace) -> list[Path]:
        """Those that were found with the recording, and not given as options."""
        return [path for path in (self.config, self.truth) if path and path not in (options.config, options.truth)]


def cases_of(options: Namespace) -> list[Case]:
    """One for each recording among the inputs. `--config` and `--truth` win over a recording's own files."""
    if options.one_of_many:
        return [Case(options.inputs[0], options.config, options.truth)]
    found = [each for path in options.inputs for each in recordings_in(path, with_csv=bool(options.config))]
    recordings = list({each.resolve(): each for each in found}.values())
    is_named = recordings == options.inputs and len(recordings) == 1
    if is_named and (options.config or recordings[0].suffix != ".csv"):
        # One recording that the user names gets just what they ask for. Only a CSV file cannot do without.
        return [Case(recordings[0], options.config, options.truth)]
    return [Case(each, options.config or own_config(each), options.truth or own_truth(each)) for each in recordings]
