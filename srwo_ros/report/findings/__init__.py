"""Finds the mistakes of units, frames and clocks in a log, and the keys that mend them."""
