"""A Kalman filter for each hypothesis of who is at fault."""
