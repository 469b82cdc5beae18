"""How a state moves, and what a sensor would read in it."""
