"""The hypotheses of who is at fault: when each kind is proposed, and which are kept."""

from collections.abc import Collection, Mapping

from srwo_ros.core import tuning
from srwo_ros.core.arrays import Floats
from srwo_ros.core.filter import blame, detection, markers, priors, pruning, recovery, search, surprises, witnesses
from srwo_ros.core.filter.calibration import Key
from srwo_ros.core.filter.channels import Channel
from srwo_ros.core.filter.description import Member
from srwo_ros.core.filter.hypothesis import Hypothesis
from srwo_ros.core.filter.layout import UNKNOWN_ANGLE
from srwo_ros.core.filter.neighbours import Neighbours
from srwo_ros.core.filter.noise import Record
from srwo_ros.core.filter.nominal import NominalFilter, Prior, Start
from srwo_ros.core.filter.sightings import SightingChannel
from srwo_ros.core.limits import UNKNOWN_VARIANCE
from srwo_ros.core.models.body import ATTITUDE, POSITION
from srwo_ros.core.models.motion import MotionModel
from srwo_ros.core.models.quantity import Quantity


class Bank(NominalFilter):
    """Hypotheses branch from the leader alone, and are never blended: a blend of two accounts soon fits neither.

    `crowd` has the quantities that the crowd reads, for which it is a witness.
    """

    def __init__(self, model: MotionModel, start: Start, known: Mapping[Key, Prior]) -> None:
        super().__init__(model, start, known)
        self.crowd: frozenset[Quantity] = frozenset()
        self.evidence: Mapping[object, priors.Evidence] = {}
        self.blames: Mapping[str, blame.Blame] = {}
        """By source, as of the last review."""
        self.neighbours = Neighbours()
        self.clues: Mapping[tuple[str, str], Record] = {}
        """By source and marker, the last sighting."""
        self.past_faults: Mapping[tuple[str, str], Floats] = {}
        """By channel of a rate, the size of its last lasting fault."""
        self.widening = 1.0
        """The factor on the published covariance, for as much as the model does not fit."""
        self._waiting_since: float | None = None
        self.has_set_off = False
        self.searched_at = 0.0
        self.relocations_searched = 0
        """When the pose was last searched for, and the leader's relocations when that was last considered."""

    def join(self, source_id: str, member: Member) -> None:
        blocks = self.layout.blocks
        super().join(source_id, member)
        priors.watch(self, blocks, source_id)
        if not member.is_party:
            detection.watch_from_the_start(self, self.layout.sources[source_id])
        self.blames = blame.blames(self, blame.chances_of(self))

    def leave(self, source_ids: Collection[str]) -> None:
        blocks = self.layout.blocks
        super().leave(source_ids)
        priors.watch(self, blocks)
        self.blames = blame.blames(self, blame.chances_of(self))

    def witnesses_of(self, channel: Channel) -> set[Quantity]:
        """What is read by the other sources that the leader believes."""
        return witnesses.Witnesses(self, self.crowd).of(channel)

    def can_fail(self, channel: Channel) -> bool:
        """Whether a fault in it is entertained."""
        return witnesses.can_fail(channel, self.records[channel.number], self.witnesses_of(channel))

    def is_blamed(self, channel: Channel) -> bool:
        """Whether the leader has it at fault, or its readings have been another body's."""
        return (
            channel.key in self.hypotheses[0].faults or self.records[channel.number].strays >= tuning.MISTAKEN_READINGS
        )

    def add(self, child: Hypothesis) -> None:
        """Let another hypothesis compete."""
        # Pruning comes with the next review, and a flood of surprises must not get ahead of it.
        if len(self.hypotheses) < 3 * tuning.BEAM_WIDTH:
            self.hypotheses.append(child)

    def on_unknown(self, channel: Channel) -> bool:
        search.note_clue(self, channel)
        for hypothesis in self.filters():
            if channel.quantity is Quantity.FORCE:
                search.level(self, hypothesis, channel)
            else:
                search.start_at_reading(self, hypothesis, channel)
        leader = self.hypotheses[0]
        variances = leader.kalman.arrays()[1].diagonal()
        position, yaw = channel.body.elements[POSITION], channel.body.elements[ATTITUDE + 2]
        is_lost = channel.quantity in (Quantity.RANGE, Quantity.BEARING) and variances[position] > UNKNOWN_VARIANCE / 4
        if is_lost:
            self._waiting_since = self.time if self._waiting_since is None else self._waiting_since
            if channel.quantity is Quantity.BEARING or not search.can_locate(
                self, channel, self.time - self._waiting_since
            ):
                return False
            self._waiting_since = None
        at_any_heading = self.layout.searches_heading(channel) and variances[yaw] > UNKNOWN_ANGLE
        if is_lost or at_any_heading:
            self.hypotheses = search.located(self, leader, channel, at_any_heading=at_any_heading)
            self.challenger, self.searched_at = None, self.time
        return True

    def is_of_another(self, channel: Channel, is_gross: bool) -> bool:
        return markers.is_of_another(self, channel, is_gross=is_gross)

    def on_gross(self, channel: Channel) -> None:
        surprises.explain_gross(self, channel)

    def on_sighting(self, channel: Channel, is_gross: bool) -> None:
        assert isinstance(channel, SightingChannel)
        search.note_clue(self, channel)
        markers.explain(self, channel, is_gross=is_gross)

    def on_jump(self, channel: Channel) -> None:
        surprises.explain_jump(self, channel)

    def on_review(self) -> None:
        super().on_review()
        is_due = self.is_due(tuning.PROPOSAL_SECONDS)
        if self.layout.channels:
            detection.promote(self)
            recovery.propose_reversals(self)
            if is_due:
                detection.renew_detectors(self)
                recovery.propose_ends(self)
                recovery.propose_lost(self)
                surprises.excuse_pulls(self)
                self.widening = max(blame.misfit_of(self) / tuning.DOUBTFUL_MISFIT, 1.0)
            if self.is_due(tuning.STRETCH_SECONDS):
                priors.weigh(self)
        pruning.prune(self)
        chances = blame.chances_of(self)
        is_quiet = blame.note_disputes(self, chances) and all(each.score == 1 for each in self.blames.values())
        if not is_quiet or is_due:
            self.blames = blame.blames(self, chances)
