"""Simultaneous bands and global envelope tests, from replicates of a curve."""
