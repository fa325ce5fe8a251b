"""Frames, their times, and the tables that go with them."""
