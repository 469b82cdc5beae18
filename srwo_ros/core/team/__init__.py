"""Robots, each with an estimator of its own, and the post between them. A lone robot is a team of one."""
