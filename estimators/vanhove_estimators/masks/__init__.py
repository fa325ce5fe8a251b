"""Statistics of masks. Each counts test sets at the positions where they lie in the window."""
