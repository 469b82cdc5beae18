"""Adds the simulator's faults to a recording."""
