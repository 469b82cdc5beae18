"""Ticks, and the timeline that sorts measurements into them."""
