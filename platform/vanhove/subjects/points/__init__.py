"""Point patterns: preliminary passes, and the fits of models."""
