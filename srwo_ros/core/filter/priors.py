"""Takes up a calibration's wide prior, such as a lever arm's, once separate stretches of motion agree on it.

Such a parameter moves the output and hardly shows, so left free it would soak up whatever the model misses.
"""

from collections.abc import Collection, Iterator
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from srwo_ros.core import tuning
from srwo_ros.core.filter import faults, history
from srwo_ros.core.filter.calibration import KINDS, LEVER, Block
from srwo_ros.core.filter.hypothesis import Detector, Hypothesis

if TYPE_CHECKING:
    from srwo_ros.core.filter.bank import Bank

_LEAST_SHARE = 0.25
"""A parameter under this share of its wide deviation does not need it."""


class Evidence(NamedTuple):
    """The log Bayes factor for a block's wide prior so far, and how many stretches have added to it."""

    total: float = 0.0
    stretches: int = 0


def watch(bank: "Bank", old_blocks: Collection[Block], renewed: str = "") -> None:
    """After a change of the layout, give every hypothesis a detector for each new block that has a wide prior.

    Those of faults stay, unless their source has left or is `renewed`.
    """
    layout = bank.layout
    kept = {key for key in layout.by_key if key[0] != renewed}
    wide = [block for block in layout.blocks if block.wide]
    for hypothesis in bank.filters():
        before = {each.block: each for each in hypothesis.detectors if each.block in wide}
        fresh = [_detector_of(bank, block) for block in wide if block not in old_blocks]
        of_faults = [each for each in hypothesis.detectors if each.channel and each.channel.key in kept]
        hypothesis.set_detectors([*before.values(), *fresh, *of_faults])
        for detector in fresh:
            hypothesis.estimate_of(detector)[0][[layout.index[key] for key in detector.block.keys]] = np.eye(
                detector.width
            )
        hypothesis.move_detectors(layout.by_key)


def _detector_of(bank: "Bank", block: Block) -> Detector:
    size = len(block.keys)
    return Detector(None, block, bank.time, False, 0.0, [0.0] * size, [block.wide] * size)


def weigh(bank: "Bank") -> None:
    """At the end of a stretch. It adds to the Bayes factor only if it fits what the earlier ones found."""
    leader, evidence, earned = bank.hypotheses[0], {}, []
    for detector, total in zip(leader.detectors, leader.log_odds(bank.work), strict=True):
        if (block := detector.block) is None:
            continue
        evidence[block] = before = bank.evidence.get(block, Evidence())
        if total > before.total + tuning.STRETCH_EVIDENCE:
            evidence[block] = Evidence(total, before.stretches + 1)
        elif total < before.total - tuning.STRETCH_EVIDENCE:
            evidence[block] = Evidence(max(total, 0.0), 0)
        if evidence[block].stretches >= tuning.STRETCHES and _is_large(leader, detector):
            earned.append(block)
    bank.evidence = {} if earned else evidence
    if earned:
        best = max(earned, key=lambda block: evidence[block].total)
        for hypothesis in bank.filters():
            if best in hypothesis.watched:
                _adopt(bank, hypothesis, best)


def rivals(bank: "Bank", parent: Hypothesis, most_log_odds: float) -> Iterator[Hypothesis]:
    """Before a source is blamed: each wide prior that the readings so far favour, which may explain them as well."""
    favoured = {
        detector.block: log_odds
        for detector, log_odds in zip(parent.detectors, parent.log_odds(bank.work), strict=True)
        if detector.block is not None and log_odds > tuning.LEAD and _is_large(parent, detector)
        if _is_ripe(bank, detector)
    }
    excess = max(*favoured.values(), most_log_odds) - most_log_odds if favoured else 0.0
    for block, log_odds in favoured.items():
        child = faults.child_of(bank, parent, log_odds - excess)
        _adopt(bank, child, block)
        yield child


def _is_ripe(bank: "Bank", detector: Detector) -> bool:
    """Whether it may be taken up early. A scale can pass for iron, and over one stretch a lever arm for a scale."""
    kind = detector.block.keys[0][2]
    if kind == "mount_yaw":
        # Wheels that are askew look just like a camera that is, which is the commoner.
        return not any(each.is_sighted for channel in bank.layout.channels for each in channel.values)
    return kind != "scale" and (kind not in LEVER or bank.time - detector.onset > 2 * tuning.STRETCH_SECONDS)


def _is_large(hypothesis: Hypothesis, detector: Detector) -> bool:
    return bool(np.linalg.norm(hypothesis.estimate_of(detector)[1]) > _LEAST_SHARE * detector.block.wide)


def _adopt(bank: "Bank", hypothesis: Hypothesis, block: Block) -> None:
    """What the other detectors had found may have been this, and so may some of the other calibration."""
    detector = next(each for each in hypothesis.detectors if each.block == block)
    directions, mean, root = hypothesis.estimate_of(detector)
    faults.shift(bank, hypothesis, directions, mean, 2 * root)
    for other in bank.layout.blocks:
        for key in other.keys if other.keys[0][2] in KINDS else ():
            hypothesis.kalman.fade(bank.layout.index[key], 1.0, (_LEAST_SHARE * min(other.deviation, 1.0)) ** 2)
    hypothesis.set_detectors([each for each in hypothesis.detectors if each.block not in (None, block)])
    np.asarray(hypothesis.scores)[:] = np.asarray(hypothesis.information)[:] = 0
    history.note(hypothesis, history.Adoption(block))
