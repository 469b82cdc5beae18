"""The bank of hypotheses, with a note to the smoother of all that is done to it. This module is compiled."""

from collections.abc import Callable

from srwo_ros.core.filter import tape
from srwo_ros.core.filter.bank import Bank
from srwo_ros.core.filter.channels import Reading
from srwo_ros.core.filter.description import Member
from srwo_ros.core.filter.party import Party


class TapedBank:
    """`note` is None unless the run is to be smoothed."""

    def __init__(self, bank: Bank, note: Callable[[tape.Entry], None] | None) -> None:
        self.bank, self.note = bank, note

    def predict(self, stamp: int) -> None:
        """With the reviews that are due before this stamp."""
        self.bank.review_until(stamp)
        self.bank.predict(stamp)
        if self.note:
            self.note(tape.Prediction(stamp))

    def join(self, source_id: str, member: Member, stamp: int) -> None:
        """Model a source from this stamp on."""
        if self.bank.model.any_period:
            self.predict(stamp)
        self.bank.join(source_id, member)
        if self.note:
            self.note(tape.Joining(source_id, member))

    def leave(self, source_ids: list[str]) -> None:
        """Stop modelling those of these that are modelled."""
        modelled = [name for name in source_ids if name in self.bank.layout.members]
        if modelled:
            self.bank.leave(modelled)
            if self.note:
                self.note(tape.Leaving(modelled))

    def take(self, reading: Reading, in_hindsight: Callable[[], Party] | None = None) -> None:
        """`in_hindsight` gives what the smoother is to take for the reading's party."""
        self.bank.take(reading)
        if self.note:
            self._note_taken(reading, in_hindsight)

    def _note_taken(self, reading: Reading, in_hindsight: Callable[[], Party] | None) -> None:
        """A reading of another body is left out with no hypothesis to show for it, so the smoother is not given it."""
        assert self.note
        layout, records, leader = self.bank.layout, self.bank.records, self.bank.hypotheses[0]
        if reading.party is not None and records[layout.by_key[reading.party.marker].number].strays:
            return
        was_rejected = False
        for channel in layout.sources[reading.source_id]:
            record = records[channel.number]
            if record.strays:
                return
            was_rejected = was_rejected or record.weight == 0 or channel.key in leader.faults
        if in_hindsight:
            name, party = reading.source_id, in_hindsight()
            reading = Reading(
                name, reading.stamp, reading.values, reading.covariance, reading.lever, reading.trusted, party
            )
        self.note(tape.Taking(reading, was_rejected))
