"""The bank of hypotheses, with a note to the smoother of all that is done to it."""

from collections.abc import Callable
from typing import NamedTuple

from srwo_ros.core.filter import tape
from srwo_ros.core.filter.bank import Bank
from srwo_ros.core.filter.channels import Reading
from srwo_ros.core.filter.description import Member
from srwo_ros.core.filter.party import Party


class TapedBank(NamedTuple):
    """`note` is None unless the run is to be smoothed."""

    bank: Bank
    note: Callable[[tape.Entry], None] | None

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
        if source_ids := [name for name in source_ids if name in self.bank.layout.members]:
            self.bank.leave(source_ids)
            if self.note:
                self.note(tape.Leaving(source_ids))

    def take(self, reading: Reading, in_hindsight: Callable[[], Party] | None = None) -> None:
        """`in_hindsight` gives what the smoother is to take for the reading's party."""
        self.bank.take(reading)
        if not self.note:
            return
        layout, records = self.bank.layout, self.bank.records
        own = [records[each.number] for each in layout.sources[reading.source_id]]
        markers = [records[layout.by_key[reading.party.marker].number]] if reading.party else []
        # A reading of another body is left out with no hypothesis to show for it, so the smoother must not be given it.
        if any(record.strays for record in own + markers):
            return
        read = bytes(reading.values), bytes(reading.covariance), reading.lever, reading.trusted
        party = in_hindsight() if in_hindsight else reading.party
        is_at_fault = any(each.key in self.bank.hypotheses[0].faults for each in layout.sources[reading.source_id])
        was_rejected = is_at_fault or any(record.weight == 0 for record in own)
        self.note(tape.Taking(reading.source_id, reading.stamp, *read, party, was_rejected))
