"""The entropy of marks, and the regions that differ."""
