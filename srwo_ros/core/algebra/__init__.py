"""Rotations, and the steps of Kalman filters. It holds no policy."""
