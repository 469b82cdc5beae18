"""Seeded scenarios: a true state, and valid and nuisance sources that report on it."""
