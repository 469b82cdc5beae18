"""Where the models' arrays keep what."""

LAG, LEVER, MOUNT_YAW, PLACEMENT = 0, 1, 4, 5
"""A sensor's placement: seconds before the state's own time, the lever arm's x y z, and the turn about the body's z.
Then how many those are."""

X, Y, Z, ROLL, PITCH, YAW, VX, VY, VZ, ROLL_RATE, PITCH_RATE, YAW_RATE, AX, AY = range(14)
"""A body's twelve axes, and its two level forces."""
