"""Mean densities of random sets (Camerlenghi, Capasso and Villa 2014)."""
