"""Writes parameters.md from the schemas: python docs/generate_parameters.py"""

from collections.abc import Iterator
from itertools import groupby
from pathlib import Path

from srwo_ros.config.keys import Key
from srwo_ros.config.schema import Config
from srwo_ros.config.tree import keys_of
from srwo_ros.sim.schema import ScenarioConfig, SourceNodeConfig

HEAD = """# Parameters

This page lists every configuration key. One YAML file configures both the node and `srwo replay`. A key such as
`sources.gyro.measures` is written as nested sections:

```yaml
rate: 30
model: {type: planar}
sources:
  wheels: {topic: odom, message: nav_msgs/msg/Odometry, measures: [vx, yaw_rate]}
  gyro: {topic: imu/data, message: sensor_msgs/msg/Imu, measures: [yaw_rate]}
```

| Program | How to give the file | How to override one key |
|---|---|---|
| The node | The `config` parameter | Every key is also a ROS parameter, as in `-p rate:=50.0`. |
| `srwo replay` | `--config FILE` | `--set KEY=VALUE`, as in `--set rate=50` |

The file may have ROS's `<node>: ros__parameters:` wrapper, but does not need it. If the wrapper names another node, its
keys are still used, provided that no other section could be meant.

In the tables:

- `<id>` stands for a name that you choose.
- "Unset" says what happens if you leave the key out.
- A `matrix` is a list of rows, or a flat list in row-major order. A covariance may also be a single variance, or the
  list of the diagonal's entries.
- A *live* key can be changed while the node runs. Any other key can be changed only while the node is unconfigured.

`docs/generate_parameters.py` generates this page from the schemas in the code.
"""

OBSERVER_SECTIONS = {
    "model": "The motion model defines the states, and how they change between measurements.",
    "paper": "These constants apply only to [the paper's observers](paper.md), `paper` and `all_active`.",
    "frames": "These keys name the frames, and choose [which transforms are published](node.md#tf).",
    "robots": "Each entry is one robot of a [team](teams.md). A single robot needs no entry.",
    "targets": "Each entry is a moving [target](teams.md#targets) that the robots track.",
    "landmarks": "Each entry is a fixed object at a known position, which sources can [sight](teams.md#sightings).",
    "sources": "Each entry describes one source, and [Inputs](inputs.md) explains the options. The entry\n"
    "`sources.default` applies to every source ID that is not listed. A listed source inherits nothing from it.",
}
"""The introduction of each section of the observer's keys."""


def description(key: Key) -> str:
    default = list(key.default) if isinstance(key.default, tuple) else key.default
    shown = "" if default in (None, "") else f"`{str(default).lower() if key.kind == 'flag' else default}`"
    notes = [key.text]
    notes += [f"One of {', '.join(f'`{choice}`' for choice in key.choices if choice)}."] if key.choices else []
    notes += [f"From {key.bounds[0]:g} to {key.bounds[1]:g}."] if key.bounds else []
    return f"{key.kind}{', live' * key.live} | {shown} | {' '.join(notes)}"


def table(keys: dict[str, Key]) -> str:
    """Successive keys with the same description share a row."""
    rows = ["| Key | Type | Default | Meaning |", "|---|---|---|---|"]
    for text, alike in groupby(keys, lambda name: description(keys[name])):
        first, *others = alike
        names = ", ".join(f"`{name}`" for name in (first, *("." + each.rpartition(".")[2] for each in others)))
        rows.append(f"| {names} | {text} |")
    return "\n".join(rows) + "\n"


def observer_tables() -> Iterator[str]:
    """The top-level keys, and then each section under its own heading."""
    keys = keys_of(Config)
    for section, names in groupby(keys, lambda name: name.partition(".")[0] if "." in name else ""):
        if section:
            yield f"### {section.capitalize()}\n\n{OBSERVER_SECTIONS[section]}\n"
        yield table({name: keys[name] for name in names})


def page() -> str:
    parts = [
        HEAD,
        "## Observer\n\nThese keys configure the estimator, live or in a replay.\n",
        *observer_tables(),
        "## Source node\n\nThese are the parameters of the node that simulates sources in a demo.\n",
        table(keys_of(SourceNodeConfig)),
        "## Scenario file\n\nThese keys describe a [scenario](demos.md#scenarios) to simulate.\n",
        table(keys_of(ScenarioConfig)),
    ]
    return "\n".join(parts)


if __name__ == "__main__":
    Path(__file__).with_name("parameters.md").write_text(page(), encoding="utf-8")
