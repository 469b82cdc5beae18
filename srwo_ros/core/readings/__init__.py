"""Measurements, and a tick of them as arrays."""
