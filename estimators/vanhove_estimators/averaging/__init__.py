"""Estimator averaging (Lavancier and Rochet 2017)."""
