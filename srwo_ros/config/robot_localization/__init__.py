"""Reads robot_localization's parameter files."""
