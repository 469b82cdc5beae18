"""Chooses a configuration for a bag that comes without one."""
