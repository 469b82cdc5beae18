"""Which hypotheses are kept."""

import math
from typing import TYPE_CHECKING

from srwo_ros.core import tuning
from srwo_ros.core.filter import faults, recovery
from srwo_ros.core.filter.hypothesis import Hypothesis
from srwo_ros.core.models.quantity import LOCATING

if TYPE_CHECKING:
    from srwo_ros.core.filter.bank import Bank


def prune(bank: "Bank") -> None:
    """Drop those that trail far or have trailed for long, and those that say the same as a likelier one."""
    bank.choose_leader()
    leader, *rivals = bank.hypotheses
    kept, lead, is_due = [leader], leader.log_weight, bank.is_due(tuning.PROPOSAL_SECONDS)
    for rival in sorted(rivals, key=lambda each: -each.log_weight):
        # Headings that are still undecided, as they are until the robot moves, were all born together.
        is_old = rival.founded != rival.born and bank.time - max(rival.born, leader.born) > tuning.HOLD_SECONDS
        # One that doubts the compass has to prove that soon, and not by some poor fix much later.
        is_old |= (
            rival.founded == rival.born
            and rival.faults.keys() > leader.faults.keys()
            and not rival.is_searching(bank.time)
        )
        depth = tuning.BEAM_DEPTH * (3 if rival.is_searching(bank.time) else 1)
        if rival.log_weight < lead - depth or is_old or len(kept) == tuning.BEAM_WIDTH:
            continue
        if is_due and (_has_spent_fault(bank, rival) or _only_time_tells(bank, rival)):
            continue
        if twin := next((each for each in kept if _are_alike(bank, each, rival)), None):
            twin.log_weight = max(twin.log_weight, rival.log_weight)
        else:
            kept.append(rival)
            if any(each.channel is not None for each in rival.detectors):
                rival.set_detectors([each for each in rival.detectors if each.channel is None])
    for hypothesis in kept:
        hypothesis.log_weight -= lead
    bank.hypotheses = kept


def _has_spent_fault(bank: "Bank", rival: Hypothesis) -> bool:
    """Whether it has a fault that the leader has not, and that has come to nothing or has been held too long."""
    for key in rival.faults.keys() - bank.hypotheses[0].faults.keys():
        fault, channel = rival.faults[key], bank.layout.by_key[key]
        if bank.time - fault.found > tuning.WINDOW_SECONDS and not faults.lasts(bank, rival, channel):
            return True
        if bank.time - fault.onset > recovery.hold_seconds(bank, rival, channel):
            return True
    return False


def _only_time_tells(bank: "Bank", rival: Hypothesis) -> bool:
    """Whether it has followed a jump in the only place, which the leader resists. Both fit alike but for chance."""
    leader = bank.hypotheses[0]
    if rival.relocations <= leader.relocations or bank.time - rival.born < tuning.PROPOSAL_SECONDS:
        return False
    resisted = (bank.layout.by_key[key] for key in leader.faults)
    return any(each.quantity in LOCATING and recovery.hold_seconds(bank, leader, each) < math.inf for each in resisted)


def _are_alike(bank: "Bank", first: Hypothesis, second: Hypothesis) -> bool:
    is_same_account = first.faults.keys() == second.faults.keys() and first.watched == second.watched
    return is_same_account and bank.motion.are_near(first.kalman, second.kalman)
