"""The fit of a Boolean model: discs as input, its check, and its bootstrap."""
