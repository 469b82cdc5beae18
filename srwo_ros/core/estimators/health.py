"""What the filter's records say of how well the estimate is founded."""

from srwo_ros.core.estimators.enrolment import IN_CROWD
from srwo_ros.core.filter.bank import Bank
from srwo_ros.core.models.quantity import Quantity
from srwo_ros.core.sources.table import SourceTable

_IN_USE = 0.1
"""The weight above which a source of the crowd counts as used."""
_ENOUGH_READINGS = 20
"""For a mean. A source that is wrong from the start has a few before its fault is found."""


def last_fix(bank: Bank, table: SourceTable) -> int | None:
    """The stamp at which a source of position was last believed, whether it is modelled or of the crowd."""
    stamps = [] if (modelled := bank.last_fix()) is None else [modelled]
    # Only its Jacobian shows whether a value of no known quantity, such as a pixel, tells of the position.
    is_candidate = table["finding"] == IN_CROWD
    for channel in bank.layout.channels:
        if channel.quantity is Quantity.OTHER and channel.source_id in table.rows:
            is_candidate[table.rows[channel.source_id]] = True
    # The first state is x wherever the model has a position.
    placing = is_candidate & (table["reads"][0] > 0) & (table["weight"] > _IN_USE)
    if placing.any():
        stamps.append(int(table["last_seen"][placing].max()))
    return max(stamps, default=None)


def mean_nis(bank: Bank) -> dict[str, float]:
    """By modelled source, that of the channel that fits worst."""
    found: dict[str, float] = {}
    for channel, record in zip(bank.layout.channels, bank.records, strict=True):
        name = channel.source_id
        if record.sound_count >= _ENOUGH_READINGS and not bank.layout.members[name].is_party:
            found[name] = max(found.get(name, 0.0), record.nis_sum / record.sound_count)
    return found
