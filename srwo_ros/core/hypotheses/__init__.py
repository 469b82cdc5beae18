"""A bank of Kalman filters, each of which says who is at fault and since when."""
