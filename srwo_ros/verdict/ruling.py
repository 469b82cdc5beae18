"""The verdict on a run."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from srwo_ros.core.text import listed
from srwo_ros.diagnosis.finding import Finding
from srwo_ros.verdict import accounts, sentences
from srwo_ros.verdict.accounts import Rerun, Rival
from srwo_ros.verdict.audit import Audit
from srwo_ros.verdict.doubts import doubts_of
from srwo_ros.verdict.track import ExpectedError

CONSISTENT, DOUBTFUL, UNCHECKED = "consistent", "doubtful", "unchecked"
_MOST_DOUBTS_TOLD = 3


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
    rivals = []
    if unmended := [each for each in findings if each.remedy and each not in applied]:
        mended = accounts.with_remedies(audit, rerun, unmended)
        # The filter mends a mount as it goes.
        if mended.matters or any(each.kind != "mount" for each in unmended):
            rivals.append(mended._replace(matters=True))
    unsettled = [_unsettled(each) for each in findings if not each.certain]
    # Where a mistake is known or suspected, it is the reason for whatever does not fit.
    if not rivals and not unsettled:
        rivals = list(accounts.rivals(audit, rerun))
    doubts = list(dict.fromkeys([*(each.text for each in rivals if each.matters), *unsettled, *doubts_of(audit)]))

    if doubts:
        word, text = DOUBTFUL, "; ".join(doubts[:_MOST_DOUBTS_TOLD])
        if len(doubts) > _MOST_DOUBTS_TOLD:
            text += f"; and {len(doubts) - _MOST_DOUBTS_TOLD} more"
    elif not (unchecked := audit.unchecked()):
        word, text = CONSISTENT, sentences.agreement(audit, findings)
    elif audit.replay.has_names:
        word, text = UNCHECKED, f"nothing could have contradicted {listed(unchecked)}"
    else:
        word, text = UNCHECKED, "nothing could have contradicted the track, so it is only as good as its sources"
    error = _expected_error(audit, rivals)
    # A doubt has its own figure, which a claim of accuracy beside it would contradict.
    accuracy = sentences.accuracy(audit, None if doubts else error, is_checked=word == CONSISTENT)
    return Verdict(word, ". ".join([text, *accuracy, *sentences.gaps(audit)]), error)


def _unsettled(finding: Finding) -> str:
    kind = finding.kind.replace("_", " ")
    return f"{finding.source or finding.topic} may have a mistake ({kind}) that the log cannot settle"


def _expected_error(audit: Audit, rivals: Sequence[Rival]) -> ExpectedError | None:
    """The track's own, but as large as a misfit shows it to be, and as far as an account that is as good."""
    if not (error := audit.expected_error()):
        return None
    typical, worst = error.typical * max((each.widening for each in rivals), default=1.0), error.worst
    for separation in filter(None, (each.separation for each in rivals if each.matters)):
        worst = max(worst, separation.distance)
        if separation.share > 0.5:
            typical = max(typical, separation.distance)
    return ExpectedError(typical, max(typical, worst))
