"""Every key of a scenario file, declared once."""

from collections.abc import Sequence
from dataclasses import dataclass

from srwo_ros.config.keys import key, named_sections, section
from srwo_ros.config.schema import Vector
from srwo_ros.inputs.nuisance import KINDS, SILENT

FAULTS = ("none", *KINDS)
LIVE_FAULTS = (*FAULTS, SILENT)
"""A scenario has a key of its own for silence."""
VEHICLES = ("ground", "drone", "submarine")


def span_at(times: Sequence[float], seconds: float) -> tuple[float, float] | None:
    """Of spans given as from, until, from, until, the one that holds this time."""
    return next((span for span in zip(times[::2], times[1::2], strict=False) if span[0] <= seconds < span[1]), None)


@dataclass(frozen=True)
class TruthConfig:
    initial_state: Vector | None = key("vector", None, "Where the truth starts. Unset: the observer's initial state.")
    amplitudes: Vector | None = key("vector", None, "Follow sinusoids of these sizes in the first states instead.")
    offsets: Vector = key("vector", (0.0,), "The sinusoids' centres.")
    frequencies: Vector = key("vector", (0.1,), "Their frequencies, in radians per second.")
    phases: Vector = key("vector", (0.0,), "Their phases, in radians.")
    jump: Vector | None = key("vector", None, "Added to the state at jump_at, as when a robot is carried off.")
    jump_at: float = key("number", 0.0, "When, in seconds.")
    speed: float = key("number", 0.0, "Move a vehicle at random instead, at up to this speed.", bounds=(0, 100))
    vehicle: str = key("text", "ground", "Its kind. Off the ground, the model must be spatial.", choices=VEHICLES)
    stops: Vector = key("vector", (0.0, 0.0), "From and until when it stands, in pairs of seconds.")


@dataclass(frozen=True)
class GroupConfig:
    count: int | None = key("integer", None, "How many sources. Unset: one, with the group's name.", bounds=(0, 20_000))
    fault: str = key("text", "none", "What is wrong with them. A group errs in one direction.", choices=FAULTS)
    size: float = key("number", 3.0, "The fault's size in standard deviations; for moved, in metres.", bounds=(0, 1e9))
    during: Vector = key("vector", (0.0, 1e18), "From and until when the fault lasts, in pairs of seconds.")
    present: Vector = key("vector", (0.0, 1e18), "When they join and leave.")
    silent: Vector = key("vector", (0.0, 0.0), "From and until when they send nothing.")
    activity: float = key("number", 0.7, "The chance that one reports in a tick.", bounds=(0, 1))
    repeats: int = key("integer", 1, "Readings in each report.", bounds=(1, 10_000))
    fresh_ids: bool = key("flag", False, "Take a new ID for each report.")
    rate: float = key("number", 0.0, "Reports per second, each with its own stamp. Unset: one a tick.", bounds=(0, 1e4))
    noise: Vector | None = key("vector", None, "Each value's true white variance. Unset: the declared covariance.")
    slow: Vector = key("vector", (0.0,), "The variance of each value's slow error.")
    slow_seconds: float = key("number", 20.0, "Its time constant.", bounds=(1e-3, 1e9))
    offset: Vector = key("vector", (0.0,), "A reading is scale * true + offset, per value.")
    scale: Vector = key("vector", (1.0,), "That scale.")
    encoder: bool = key("flag", False, "A value that is truly zero at rest, or always, reads exactly zero.")


@dataclass(frozen=True)
class FleetConfig:
    spacing: float = key("number", 4.0, "Metres between the cells that the robots loop round.", bounds=(0, 1e6))
    reach: float = key("number", 5.5, "How many metres a camera sees.", bounds=(0, 1e6))
    view: float = key("number", 1.3, "How many radians it sees to either side.", bounds=(0, 4))
    sighting_rate: float = key("number", 2.5, "Sightings in a second of each thing in view.", bounds=(0, 1e4))


@dataclass(frozen=True)
class ScenarioConfig:
    description: str = key("text", "", "One line on what happens.")
    observer: str = key("text", "", "The observer's configuration, relative to this file. It gives the sensor models.")
    duration: float = key("number", 120.0, "Seconds, for srwo demo and srwo simulate.", bounds=(0.001, 1e7))
    layout: str = key(
        "text",
        "shared",
        "shared: one topic. team: a namespace per source. each: an observer and all the sources per robot. "
        "fleet: robots that sight one another, where a group is one source, robot, target or landmark by its name. "
        "The observer's targets follow the sinusoids of truth, about the middle of the fleet.",
        choices=("shared", "team", "each", "fleet"),
    )
    robots: int = key("integer", 1, "For team, the first group grows to make this many.", bounds=(1, 30))
    truth: TruthConfig = section(TruthConfig)
    fleet: FleetConfig = section(FleetConfig)
    groups: dict[str, GroupConfig] = named_sections(GroupConfig)


@dataclass(frozen=True)
class PlayedConfig:
    fault: str = key("text", "", "As fault, for this source alone.", choices=("", *LIVE_FAULTS), live=True)
    size: float | None = key("number", None, "As size, for this source alone.", bounds=(0, 1e9), live=True)
    like: str = key("text", "", "Adds a sound source of this ID, like the one that is named.", live=True)


@dataclass(frozen=True)
class SourceNodeConfig:
    scenario: str = key("text", "paper", "A shipped scenario's name, or a file.")
    source_id: str = key("text", "", "The source to play. Unset: all of the scenario's.")
    fault: str = key(
        "text", "", "Overrides the scenario's fault for what it plays.", choices=("", *LIVE_FAULTS), live=True
    )
    size: float | None = key(
        "number",
        None,
        "The fault's size in standard deviations; for moved, in metres. Unset: the scenario's.",
        bounds=(0, 1e9),
        live=True,
    )
    seed: int = key("integer", 0, "Nodes with the same seed and start agree on the truth.", bounds=(0, 2**53))
    start: float = key(
        "number", 0.0, "When the scenario begins, in seconds. Unset: the last full hour.", bounds=(0, 2**31), live=True
    )
    robots: int = key("integer", 0, "Overrides the scenario's number of robots.", bounds=(0, 30))
    robot: int = key("integer", 0, "Whose truth to use, from 0, where each robot has its own.", bounds=(0, 30))
    truth_topic: str = key("text", "", "Where to publish the truth, as a StateEstimate. Unset: nowhere.")
    sources: dict[str, PlayedConfig] = named_sections(PlayedConfig)
