"""The default estimator's Kalman filter, and its hypotheses of who is at fault. docs/estimators.md explains them."""
