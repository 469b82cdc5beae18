"""Writes parameters.md from the schemas: python docs/generate_parameters.py"""

from itertools import groupby
from pathlib import Path

from srwo_ros.config.keys import Key
from srwo_ros.config.schema import Config
from srwo_ros.config.tree import keys_of
from srwo_ros.sim.schema import ScenarioConfig, SourceNodeConfig

HEAD = """# Parameters

Generated from the schema by `docs/generate_parameters.py`.

One YAML file serves the node and the command line, with or without the `<node>: ros__parameters:` wrapper. The node
takes its path as the `config` parameter. Every key is also a ROS parameter, which wins over the file, and
`--set KEY=VALUE` does the same offline. A file whose wrapper names another node is still used if it is the only one
that could be meant.

A `matrix` is nested rows or a flat row-major list. A covariance may also be one variance or a diagonal.
`sources.default` serves every ID that is not listed; a listed source inherits nothing from it.
A *live* key can change while the observer runs, and the others while it is unconfigured.
"""


def description(key: Key) -> str:
    default = list(key.default) if isinstance(key.default, tuple) else key.default
    shown = "" if default in (None, "") else f"`{str(default).lower() if key.kind == 'flag' else default}`"
    notes = [key.text]
    notes += [f"One of {', '.join(f'`{choice}`' for choice in key.choices if choice)}."] if key.choices else []
    notes += [f"From {key.bounds[0]:g} to {key.bounds[1]:g}."] if key.bounds else []
    return f"{key.kind}{', live' * key.live} | {shown} | {' '.join(notes)}"


def page() -> str:
    parts = [HEAD]
    for title, schema in (("Observer", Config), ("Source node", SourceNodeConfig), ("Scenario file", ScenarioConfig)):
        parts.append(f"\n## {title}\n\n| key | type | default | meaning |\n|---|---|---|---|\n")
        for text, alike in groupby(keys_of(schema).items(), lambda each: description(each[1])):
            first, *others = (name for name, _ in alike)
            names = ", ".join(f"`{name}`" for name in (first, *("." + each.rpartition(".")[2] for each in others)))
            parts.append(f"| {names} | {text} |\n")
    return "".join(parts)


if __name__ == "__main__":
    Path(__file__).with_name("parameters.md").write_text(page(), encoding="utf-8")
