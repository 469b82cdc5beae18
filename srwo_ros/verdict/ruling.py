"""The verdict on a run, and its line of text."""

import math
from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from typing import Any, NamedTuple

from srwo_ros.core.periods import NANOSECONDS
from srwo_ros.core.text import listed
from srwo_ros.diagnosis.finding import Finding
from srwo_ros.verdict import accounts
from srwo_ros.verdict.accounts import Rerun, Rival
from srwo_ros.verdict.audit import Audit
from srwo_ros.verdict.track import NOTABLE_SHARE, ExpectedError, Stretch

CONSISTENT, DOUBTFUL, UNCHECKED = "consistent", "doubtful", "unchecked"
_MOST_DOUBTS, _MOST_GAPS = 3, 2
_UNEXPLAINED_SHARE = 0.3
"""Of the sightings that were used. Markers are often misread, but not so often."""
_NOTABLE_TURN = math.radians(5)
_FEW_OVERRULINGS, _FEW_DROPS, _FEW_GAPS = 5, 20, 3
_INTENDED = {"duplicate", "superseded", "banned", "not_its_own", "warm_up", "no_reading", "no_cooperation"}
"""The reasons for a drop that lose nothing."""
_LOST_FACTOR = 10.0
"""Dead reckoning has lost the robot if its error is so many times the aided one, and is also far."""
_FAR_SHARE, _FAR_ANYWHERE = 0.25, 25.0
"""An error is far if it is this share of the track's size, or so many metres."""
_EVERYDAY_OUTAGE = 10 * NANOSECONDS
"""A bridge or a doorway takes a position away for so long. If the covariance covers that, the track stands."""


class Verdict(NamedTuple):
    """One of the three words, why, and how far off the position may be."""

    word: str
    text: str
    error: ExpectedError | None = None

    def summary(self) -> dict[str, Any]:
        """Its keys of summary.json."""
        return {"verdict": self.word, "verdict_text": self.text, "expected_error": self.error and self.error._asdict()}


def verdict_on(
    audit: Audit, rerun: Rerun, findings: Sequence[Finding] = (), applied: Sequence[Finding] = ()
) -> Verdict:
    """It is doubtful if the track may be further off than it says, and unchecked if nothing could have shown that.

    `applied` are those of the `findings` whose remedies the run had.
    """
    doubts = [_unsettled(each) for each in findings if not each.certain]
    rivals = []
    if unmended := [each for each in findings if each.remedy and each not in applied]:
        rivals.append(mended := accounts.with_remedies(audit, rerun, unmended))
        # The filter mends a mount as it goes.
        if mended.matters or any(each.kind != "mount" for each in unmended):
            doubts.insert(0, _told(mended))
    # Where a mistake is known or suspected, it is the reason for whatever does not fit.
    if not doubts:
        rivals = list(accounts.rivals(audit, rerun))
        doubts = [_told(each) for each in rivals if each.matters]
    doubts += _other_doubts(audit)
    error = _expected_error(audit, rivals)
    if doubts := list(dict.fromkeys(doubts)):
        word, text = DOUBTFUL, "; ".join(doubts[:_MOST_DOUBTS])
        if len(doubts) > _MOST_DOUBTS:
            text += f"; and {len(doubts) - _MOST_DOUBTS} more"
    elif unchecked := _unchecked(audit):
        word, text = UNCHECKED, f"nothing could have contradicted {listed(unchecked)}"
        if not audit.replay.has_names:
            text = "no source could be checked against another, so the result is only as good as they are"
    else:
        word, text = CONSISTENT, _agreement(audit, findings)
    sentences = [text, *_accuracy(audit, error, is_doubted=word == DOUBTFUL), *_gaps(audit)]
    return Verdict(word, ". ".join(sentences), error)


def _unsettled(finding: Finding) -> str:
    kind = finding.kind.replace("_", " ")
    return f"{finding.source or finding.topic} may have a mistake ({kind}) that the log cannot settle"


def _told(rival: Rival) -> str:
    share, distance, angle = rival.separation
    turned = f" and turned by {math.degrees(angle):.0f} degrees" if angle > _NOTABLE_TURN else ""
    when = f" for {share:.0%} of the time" if rival.matters else ""
    return f"{rival.text} the track is {_metres(distance)} elsewhere{turned}{when}"


def _expected_error(audit: Audit, rivals: Sequence[Rival]) -> ExpectedError | None:
    """The track's own, but as large as a misfit shows it to be, and as far as an account that is as good."""
    if not (error := audit.expected_error()):
        return None
    typical, worst = error
    for rival in (each for each in rivals if each.matters):
        if rival.whole:
            share, distance, _ = rival.separation
            typical, worst = max(typical, distance if share > 0.5 else 0.0), max(worst, distance)
        else:
            typical = max(typical, error.typical * math.sqrt(max(audit.mean_nis().values(), default=1.0)))
    return ExpectedError(typical, max(typical, worst))


def _other_doubts(audit: Audit) -> Iterator[str]:
    replay = audit.replay
    if accounts.is_model_wrong(misfitting := accounts.misfits(audit)):
        yield f"{listed(misfitting)} do not fit the model, and nobody can be blamed"
    sources = replay.sources()
    for name, track in sorted(audit.tracks.items()):
        whom = name or "the robot"
        if replay.team.setting.has_sightings and not track.was_placed:
            yield f"{whom} never found out where it is"
        if stretch := _lost_in(audit, name):
            yield f"{whom} may have been {_metres(stretch.error)} off after dead reckoning {_when(audit, stretch)}"
        used, unexplained = _sightings(audit, name)
        if unexplained > _UNEXPLAINED_SHARE * used + _FEW_DROPS:
            yield f"many sightings by or of {whom} did not fit, and nobody could be blamed"
        overrulings = replay.team.estimators[name].overrulings
        if overrulings > _FEW_OVERRULINGS and len(sources) > 1:
            yield f"the sources overruled the estimate of {whom} {overrulings} times"
    ticks = {each.source_id: each.tick_count for each in sources}
    for name, reasons in replay.log.drops.by_source().items():
        if sum(count for why, count in reasons.items() if why not in _INTENDED) > ticks.get(name, 0) + _FEW_DROPS:
            yield f"many of the readings of {name} had to be dropped"


def _lost_in(audit: Audit, robot: str) -> Stretch | None:
    """The worst stretch of dead reckoning, if it spoils a track that is otherwise aided."""
    track = audit.tracks[robot]
    stretches = [each for each in track.dead_reckoning() if each.unforeseen or each.end - each.start > _EVERYDAY_OUTAGE]
    worst = max(stretches, key=lambda each: each.error, default=None)
    if worst is None or not track.was_aided:
        return None
    far = min(_FAR_SHARE * track.extent(), _FAR_ANYWHERE)
    return worst if worst.error > max(_LOST_FACTOR * track.aided_error(), far) else None


def _sightings(audit: Audit, robot: str) -> tuple[int, int]:
    """Of those by or of the robot: how many were used, and how many were not although neither party has a fault."""
    history, used, unexplained = audit.replay.history, 0, 0
    blamed = _blamed_parties(audit) if history.sighted else ()
    for (observer, target, is_used), count in history.sighted.items():
        if robot not in (observer, target):
            continue
        if is_used:
            used += count
        elif observer not in blamed and target not in blamed:
            unexplained += count
    return used, unexplained


def _blamed_parties(audit: Audit) -> Collection[str]:
    """The robots and the markers that have a fault."""
    history, owner_of = audit.replay.history, audit.replay.team.setting.owner_of
    return {*history.relocated(), *(name if name in history.markers else owner_of(name) for name in audit.at_fault)}


def _unchecked(audit: Audit) -> list[str]:
    """The robots whose sources were never compared with another."""
    return [name for name in sorted(audit.tracks) if name not in audit.checked and not _sightings(audit, name)[0]]


def _agreement(audit: Audit, findings: Sequence[Finding]) -> str:
    text = "the sources agree with one another"
    mended = list(dict.fromkeys(each.source for each in findings if each.source and each.remedy))
    exceptions = [f"the mistakes of {listed(mended)}, which are mended"] if mended else []
    if audit.at_fault:
        exceptions.append(f"the faults of {listed(audit.at_fault)}, which are left out")
    if misfitting := accounts.misfits(audit):
        exceptions.append(f"a misfit of {listed(misfitting)}, which hardly moves the track")
    elif conflicting := list(audit.replay.history.conflicts()):
        exceptions.append(f"a brief conflict of {listed(conflicting)}")
    return f"{text}, but for {', and '.join(exceptions)}" if exceptions else text


def _accuracy(audit: Audit, error: ExpectedError | None, *, is_doubted: bool) -> Iterator[str]:
    tracks = audit.tracks.values()
    if not any(each.has_position for each in tracks) or audit.replay.config.estimator != "adaptive":
        return
    if not any(each.was_aided for each in tracks):
        drift = f", and may end {_metres(error.worst)} off" if error and not is_doubted else ""
        yield f"No source gives a position, so the whole track is dead reckoning{drift}"
        return
    if error and not is_doubted:
        yield f"The position is good to about {_metres(error.typical)}, and {_metres(error.worst)} at worst"
    stretches = [(each, name) for name, track in audit.tracks.items() for each in track.dead_reckoning()]
    if stretches:
        longest, name = max(stretches, key=lambda pair: pair[0].end - pair[0].start)
        others = f", and in {len(stretches) - 1} shorter stretches" if len(stretches) > 2 else ""
        others = ", and in a shorter stretch" if len(stretches) == 2 else others
        whose = f"The track of {name}" if name else "The track"
        yield f"{whose} rests on dead reckoning {_when(audit, longest)}{others}"


def _gaps(audit: Audit) -> Iterator[str]:
    """The longest silences. A source that keeps coming and going, as a landmark does, is no news."""
    elapsed, least = audit.replay.history.elapsed, NOTABLE_SHARE / 2 * audit.seconds * NANOSECONDS
    found = audit.gaps.found()
    counts = Counter(each.source_id for each in found)
    gaps = [each for each in found if counts[each.source_id] <= _FEW_GAPS]
    gaps = [each for each in gaps if (each.end or audit.end) - each.start > least]
    gaps.sort(key=lambda each: each.start - (each.end or audit.end))
    texts = []
    for name, start, end in gaps[:_MOST_GAPS]:
        until = "s on" if end is None else f"to {elapsed(end):.0f} s"
        texts.append(f"{name} from {elapsed(start):.0f} {until}")
    if len(gaps) > _MOST_GAPS:
        texts.append(f"{len(gaps) - _MOST_GAPS} more, under `gaps`")
    if texts:
        yield f"Nothing came from {', or '.join(texts)}"


def _when(audit: Audit, stretch: Stretch) -> str:
    elapsed = audit.replay.history.elapsed
    return f"from {elapsed(stretch.start):.0f} to {elapsed(stretch.end):.0f} s"


def _metres(distance: float) -> str:
    """To two significant digits, and never with an exponent."""
    return f"{float(f'{max(distance, 0.001):.2g}'):,.3f}".rstrip("0").rstrip(".") + " m"
