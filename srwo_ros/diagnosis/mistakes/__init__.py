"""One file for each kind of mistake. It only proposes explanations, with their odds, and a replay decides."""

from collections.abc import Callable, Iterable

from srwo_ros.diagnosis.explanation import Explanation
from srwo_ros.diagnosis.mistakes import (
    askew,
    axes,
    bodies,
    broken,
    clocks,
    copies,
    dead_twists,
    delays,
    followers,
    gravity,
    headings,
    jumps,
    mounts,
    origins,
    pressures,
    quaternions,
    signs,
    silences,
    slides,
    stamps,
    units,
    wander,
    world_twists,
)
from srwo_ros.diagnosis.trial import Trial

Proposer = Callable[[Trial], Iterable[Explanation]]

STAGES: tuple[tuple[Proposer, ...], ...] = tuple(
    tuple(module.propose for module in stage)
    for stage in (
        (clocks,),
        (bodies,),
        (copies,),
        (slides,),
        (
            mounts,
            quaternions,
            jumps,
            units,
            pressures,
            followers,
            gravity,
            signs,
            axes,
            askew,
            world_twists,
            headings,
            origins,
            stamps,
            delays,
            broken,
        ),
        (silences, wander),
        (dead_twists,),
    )
)
"""Those of one stage compete. Readings cannot be compared at all until the stages before it have been through."""
