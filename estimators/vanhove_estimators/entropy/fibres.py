"""One marked point for each fibre."""

import numpy as np

from vanhove_tiling.arrays import Floats
from vanhove_tiling.shapes import Shapes


def middles_and_chords(lines: Shapes) -> tuple[Floats, Floats]:
    """The point halfway along each fibre, and the sum of its segments as vectors."""
    starts = np.flatnonzero(np.diff(lines.grain, prepend=lines.grain[0] - 1))
    steps = lines.parts[:, 1] - lines.parts[:, 0]
    lengths = np.linalg.norm(steps, axis=1)
    reached, totals = np.cumsum(lengths), np.add.reduceat(lengths, starts)
    halfway = reached[starts] - lengths[starts] + totals / 2
    middle = np.clip(reached.searchsorted(halfway), starts, np.append(starts[1:], len(lines)) - 1)
    back = (reached[middle] - halfway) / np.maximum(lengths[middle], np.finfo(float).tiny)
    chords = np.add.reduceat(steps, starts)
    chords[np.linalg.norm(chords, axis=1) <= 1e-9 * totals] = 0  # a closed loop
    return lines.parts[middle, 1] - np.clip(back, 0, 1)[:, None] * steps[middle], chords
