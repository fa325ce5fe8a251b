"""The distances at which curves are reported, and interpolation onto them."""

import math

import numpy as np

from vanhove_estimators.estimates import distances_at
from vanhove_tiling.arrays import Floats
from vanhove_tiling.errors import InputError, positive
from vanhove_tiling.window import PixelWindow

MAX_REACH_PIXELS = 2**15
_DEFAULT_PIXELS = {2: 32, 3: 16}
_MOST_STEPS = 512
# Keeps 0.3 / 0.1 from falling short of three pixels.
_SLACK = 1e-9


def distances(window: PixelWindow, step: float, rmax: object, at: object) -> tuple[float, ...]:
    """The distances `at`, or else the multiples of `step` up to `rmax`, thinned to 513 or fewer."""
    if at is not None:
        chosen = distances_at(at).tolist()
    else:
        finest = min(window.spacing)
        longest = _DEFAULT_PIXELS[window.ndim] * finest if rmax is None else positive("rmax", rmax)
        if longest < finest * (1 - _SLACK):
            cure = "Give it in the data's units, not in pixels."
            if window.unit == "px":
                cure = "Give it in pixels, or their size with --pixel-size."
            raise InputError(
                f"rmax is {longest:g} {window.unit}, less than one pixel of {finest:g} "
                f"{window.unit}. {cure}"
            )
        steps = math.floor(longest / step + _SLACK)
        chosen = [step * k for k in range(0, steps + 1, max(1, -(-steps // _MOST_STEPS)))]
    if max(chosen) > MAX_REACH_PIXELS * min(window.spacing):
        raise InputError(
            f"A distance of {max(chosen):g} {window.unit} is past the limit of "
            f"{MAX_REACH_PIXELS:,} pixels. Give a smaller --rmax or --at."
        )
    return tuple(chosen)


def in_steps(lengths: tuple[float, ...], step: float) -> Floats:
    """`lengths` in units of `step`; whole numbers stay whole despite rounding."""
    steps = np.array(lengths) / step
    whole = np.abs(steps - np.rint(steps)) < _SLACK * (1 + steps)
    snapped: Floats = np.where(whole, np.rint(steps), steps)
    return snapped


class Stencil:
    """Lagrange interpolation from a function at the integers from 0 onto `positions`."""

    def __init__(self, positions: Floats, points: int) -> None:
        first = np.maximum(np.floor(positions + 1 - points / 2), 0)
        nodes = first[:, None] + np.arange(points)
        self._weights = np.ones(nodes.shape)
        for i in range(points):
            for j in set(range(points)) - {i}:
                self._weights[:, i] *= (positions - nodes[:, j]) / (i - j)
        # A position on a node needs no other, and must not be undefined on account of one.
        nodes = np.where(self._weights == 0, np.rint(positions)[:, None], nodes)
        #: The integers at which the function is needed, in rising order.
        self.nodes, self._index = np.unique(nodes.astype(np.int64), return_inverse=True)

    def __call__(self, at_nodes: Floats) -> Floats:
        values: Floats = (at_nodes[..., self._index] * self._weights).sum(-1)
        return values
