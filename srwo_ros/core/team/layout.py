"""Where a team's arrays keep what."""

NOWHERE = 3
"""So many slots at the start are always zero and certain. They stand for an absent flaw, or a landmark's pose."""

RANK = 3
"""How many directions of doubt a hypothesis may have beyond the covariance that all share."""

SOUND, STEPPED, DETACHED = 0, 1, 3
"""What a hypothesis says of a suspect: its error is small; has jumped; or is the whole reading."""

MISLABELLED = 4
"""The mode of a target whose sightings are of another. That one's number is added to it."""

WEIGHT, GRACE, SUBJECT, BORN, USED, FACTS = range(6)
"""A hypothesis' facts: its log odds against the leader, the time until which it is kept, the suspect that it was
proposed about, when that was, and how many of its directions of doubt are in use."""

SCALE, OFFSET, SLOW, FAULT, SKID, SUSPECT, IS_ANGLE, TERMS = range(8)
"""A value's terms: the slots of those errors, the suspect whose fault it is, and whether it wraps.
`SKID` is the speed that wheels lose for each unit of turn rate."""
