"""Time series of Boolean sets: a log-linear Poisson autoregression (Wagya 2020)."""
