"""Point patterns: second-order statistics, kernel intensities, models and their fits."""
