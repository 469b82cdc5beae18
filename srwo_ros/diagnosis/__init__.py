"""Chooses a configuration for a bag, and finds its drivers' mistakes."""
