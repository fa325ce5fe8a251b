"""Time series of Boolean sets."""
