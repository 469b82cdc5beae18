"""Robots that sight landmarks and one another: hypotheses of who is at fault, which share one covariance."""
