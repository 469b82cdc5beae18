"""Drives a log through the timeline, and sums up what happened."""
