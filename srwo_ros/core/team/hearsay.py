"""Which of the robots' suspicions of landmarks and of one another are told of."""

from collections import Counter
from collections.abc import Collection, Mapping, Sequence

from srwo_ros.core.estimators.estimate import SourceStatus, Suspicion
from srwo_ros.core.readings.encounter import robot_of

_VOICES = 2


def borne_out(
    held: Mapping[str, Mapping[str, Suspicion]],
    rumours: Mapping[str, tuple[int, tuple[str, ...]]],
    landmarks: Collection[str],
) -> dict[str, Suspicion]:
    """From what each robot holds, by suspect. One robot's word against another may only be its own excuse."""
    if not any(held.values()):
        return {}
    voices = Counter(suspect for own in held.values() for suspect in own)
    voices.update(suspect for _, suspects in rumours.values() for suspect in {*suspects})
    found: dict[str, Suspicion] = {}
    for robot, own in held.items():
        for suspect, suspicion in own.items():
            is_told = suspect in landmarks or robot_of(suspect) == robot or voices[suspect] >= _VOICES
            if is_told and (suspect not in found or suspicion.heard_at > found[suspect].heard_at):
                found[suspect] = suspicion
    return found


def with_suspicions(sources: Sequence[SourceStatus], suspicions: Mapping[str, Suspicion]) -> list[SourceStatus]:
    """The sources, of which others may know worse than their own robot does, and then the targets that are blamed."""
    statuses = {each.source_id: each for each in sources}
    for name, each in suspicions.items():
        known = statuses.get(name) or SourceStatus(name, each.score, each.score, 0, each.heard_at, "", "")
        if known.status != "banned":
            statuses[name] = known._replace(score=each.score, status="distrusted", reason=each.verdict.name.lower())
    return list(statuses.values())
