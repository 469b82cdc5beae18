"""What a verdict's line says of the sources that agree, of the track's accuracy, and of the gaps."""

from collections import Counter
from collections.abc import Iterator, Sequence

from srwo_ros.config.robots import listed_sources
from srwo_ros.config.sources import is_sighting
from srwo_ros.core.periods import NANOSECONDS
from srwo_ros.core.text import listed
from srwo_ros.diagnosis.finding import Finding
from srwo_ros.verdict.audit import Audit
from srwo_ros.verdict.track import NOTABLE_SHARE, ExpectedError, Stretch

_MOST_GAPS_TOLD = 2
_FEW_GAPS = 3
"""A source that has more keeps coming and going, as a landmark does, and its silence is no news."""


def agreement(audit: Audit, findings: Sequence[Finding]) -> str:
    """With an exception for everything that the lines below the verdict hold against a source."""
    exceptions = []
    remedied = [(each.source, each.kind) for each in findings if each.source and each.remedy]
    if corrected := list(dict.fromkeys(name for name, kind in remedied if kind != "mount")):
        exceptions.append(f"the mistakes of {listed(corrected)}, which are corrected")
    if misplaced := [name for name, kind in remedied if kind == "mount"]:
        exceptions.append(f"the mount of {listed(misplaced)}, which was learned")
    if audit.at_fault:
        exceptions.append(f"the faults of {listed(audit.at_fault)}, which are left out")
    if audit.misfits:
        exceptions.append(f"a misfit of {listed(audit.misfits)}, which hardly moves the track")
    elif conflicting := list(audit.replay.history.conflicts()):
        exceptions.append(f"a brief conflict of {listed(conflicting)}")
    text = "the sources agree with one another"
    return f"{text}, but for {', and '.join(exceptions)}" if exceptions else text


def accuracy(audit: Audit, error: ExpectedError | None, *, is_checked: bool) -> Iterator[str]:
    """How good the position is, if an `error` is given, and what of it is dead reckoning."""
    tracks = audit.tracks.values()
    if not audit.knows_fixes or not any(each.has_position for each in tracks):
        return
    if all(map(audit.is_inertial, audit.tracks)):
        yield "No source gives a position or a speed, so only the attitude is of use"
        return
    if not any(each.was_aided for each in tracks):
        drift = f", and may end {metres(error.worst)} off" if error else ""
        yield f"No source gives a position, so the whole track is dead reckoning{drift}"
        return
    if audit.has_one_range:
        yield "One range does not show where round its anchor the robot is"
    if audit.follows_odometry:
        yield "The only position is an odometry's, so the track drifts as that does"
    elif error:
        opening = "The position" if is_checked else "By what the sources declare, the position"
        yield f"{opening} is good to about {metres(error.typical)}, and {metres(error.worst)} at worst"
    stretches = [(each, name) for name, track in audit.tracks.items() for each in track.dead_reckoning()]
    if not stretches:
        return
    longest, name = max(stretches, key=lambda pair: pair[0].end - pair[0].start)
    text = f"The track{f' of {name}' if name else ''} rests on dead reckoning {when(audit, longest)}"
    if len(stretches) == 2:
        text += ", and in one more stretch"
    elif len(stretches) > 2:
        text += f", and in {len(stretches) - 1} more stretches"
    yield text


def gaps(audit: Audit) -> Iterator[str]:
    """The longest silences. A camera that sights nothing is not silent."""
    cameras = {name for name, each in listed_sources(audit.replay.config).items() if is_sighting(each)}
    found, elapsed = (
        [each for each in audit.gaps.found() if each.source_id not in cameras],
        audit.replay.history.elapsed,
    )
    counts = Counter(each.source_id for each in found)
    lengths = {each: (each.end or audit.end) - each.start for each in found if counts[each.source_id] <= _FEW_GAPS}
    least = NOTABLE_SHARE / 2 * audit.seconds * NANOSECONDS
    notable = sorted((each for each in lengths if lengths[each] > least), key=lambda each: -lengths[each])
    texts = []
    for name, start, end in notable[:_MOST_GAPS_TOLD]:
        until = "s on" if end is None else f"to {elapsed(end):.0f} s"
        texts.append(f"from {name} from {elapsed(start):.0f} {until}")
    if untold := len(notable) - len(texts):
        texts.append(f"in {untold} more {'gaps' if untold > 1 else 'gap'}")
    if texts:
        yield f"Nothing came {', or '.join(texts)}"


def when(audit: Audit, stretch: Stretch) -> str:
    """In seconds from the start."""
    elapsed = audit.replay.history.elapsed
    return f"from {max(elapsed(stretch.start), 0):.0f} to {elapsed(stretch.end):.0f} s"


def metres(distance: float) -> str:
    """To two significant digits, and never with an exponent."""
    rounded = float(f"{max(distance, 0.001):.2g}")
    return f"{rounded:,.3f}".rstrip("0").rstrip(".") + " m"
