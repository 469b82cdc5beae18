"""`srwo convert`."""

from argparse import Namespace

from srwo_ros.cli.terminal import say, warn
from srwo_ros.config.commented import commented
from srwo_ros.config.keys import ConfigError
from srwo_ros.config.load import blaming, make_config
from srwo_ros.config.parameter_file import read_parameters
from srwo_ros.logs.staging import Plan, staged


def run(options: Namespace) -> None:
    """Write our configuration from robot_localization's."""
    with blaming(" with ".join(map(str, options.input))):
        found = read_parameters(options.input, options.node, process_noise=options.process_noise)
        if not found.translated:
            raise ConfigError("it has no keys of robot_localization, such as odom0; one of ours needs no converting")
        config = make_config(found.values)
    own = {} if found.use_sim_time is None else {"use_sim_time": found.use_sim_time}
    heading = f"Converted from robot_localization's {' and '.join(path.name for path in options.input)}."
    text = commented(config, [heading, *found.warnings, *found.notes], {}, **own)
    for warning in found.warnings:
        warn(warning)
    if options.output is None:
        for line in text.splitlines():
            say(line)
        return
    with staged(options.output.parent, Plan([options.output.name], inputs=options.input), warn) as stage:
        (stage.scratch / options.output.name).write_text(text, encoding="utf-8")
    for line in (*found.notes, f"the configuration is in {options.output}"):
        say(line)
