"""The first cuts of planar cells, made for a whole group in turns.

One cell's cuts wait on each other, and branch unpredictably. Those of different cells do neither.
A cell that would outgrow eight vertices leaves the group, and is finished like any other.
"""

import numpy as np
from numpy.typing import NDArray

from vanhove_estimators.geometry import minus
from vanhove_estimators.laguerre.bit_sets import lowest
from vanhove_estimators.laguerre.clipping import EMPTY, Frame
from vanhove_estimators.laguerre.neighbours import CLOSE, FAR, Group, Nearby, position, rank
from vanhove_estimators.laguerre.octets import OCTET, above, rebuild
from vanhove_estimators.laguerre.tree import Tree
from vanhove_tiling.arrays import Flags, Integers
from vanhove_tiling.jit import bare


def _cases() -> tuple[Integers, NDArray[np.uint8]]:
    """For each set of lost vertices, as bits below a leading 1: the new ones and their number."""
    edges, counts = np.zeros((2 << OCTET, 2, OCTET), np.int64), np.zeros(2 << OCTET, np.uint8)
    for case in range(8, 2 << OCTET):
        count, new = case.bit_length() - 1, []
        for v in range(count):
            before = (v - 1) % count
            new += [(before, v)] * ((case >> before ^ case >> v) & 1) + [(v, v)] * (~case >> v & 1)
        counts[case] = len(new)
        if 0 < len(new) <= OCTET:  # the last vertex is repeated in the spare places
            edges[case] = np.transpose(new + new[-1:] * (OCTET - len(new)))
    return edges, counts


_EDGES, _COUNTS = _cases()


@bare
def cut_together(
    tree: Tree,
    members: Integers,
    frame: Frame,
    near: Nearby,
    group: Group,
    used: Flags,
    around: tuple[int, float],
) -> int:
    """Rank the neighbours of each member, and cut while that fits. Returns how many were close."""
    (gathered, reach), close = around, 0
    for m in range(len(members)):
        at = position(tree, members[m])
        lo, hi = minus(frame.far_lo, at), minus(frame.far_hi, at)
        for v in range(OCTET):
            group.octets[m, 0, v] = hi[0] if 0 < v < 3 else lo[0]
            group.octets[m, 1, v] = hi[1] if v > 1 else lo[1]
        group.corners[m], group.least[m] = 4, 0.0
    for stage in (CLOSE, FAR):
        active = 0
        for m in range(len(members)):
            if group.corners[m] != EMPTY:
                radius, plan = _farthest(group, m), (2, gathered, reach, stage)
                close += rank(tree, members[m], near, group, m, plan, radius) * (stage == CLOSE)
                active |= int(group.next[m] < group.stop[m]) << m
        while active:
            hits, active = _aim(tree, members, frame.slack, group, active)
            while hits:
                hit, hits = lowest(hits), hits & (hits - 1)
                active &= ~(int(_cut(group, hit, used)) << int(hit))
    return close


@bare
def _farthest(group: Group, m: int) -> float:
    most = 0.0
    for v in range(OCTET):
        most = max(most, group.octets[m, 0, v] ** 2 + group.octets[m, 1, v] ** 2)
    return most


@bare
def _aim(tree: Tree, members: Integers, slack: float, group: Group, active: int) -> tuple[int, int]:
    """Take each active member's next neighbour. Returns those that it cuts, and those with more."""
    sites, lines, hits, more = tree.sites, group.lines, 0, 0
    while active:
        m, active = lowest(active), active & (active - 1)
        site, other = np.uint32(members[m]), group.ranked[m, group.next[m]]
        a, b = sites[other, 0] - sites[site, 0], sites[other, 1] - sites[site, 1]
        c = (a**2 + b**2 + (sites[other, 3] - sites[site, 3])) / 2
        allowance = slack * (abs(a) + abs(b))
        group.next[m] += 1
        lines[m, 0], lines[m, 1], lines[m, 2], lines[m, 3] = a, b, c, allowance
        hits |= int(above(group.octets, m, a, b, c, allowance) != 0) << int(m)
        more |= int(group.next[m] < group.stop[m]) << int(m)
    return hits, more


@bare
def _cut(group: Group, m: int, used: Flags) -> bool:
    """Returns whether the cell leaves the group, being empty or too large."""
    a, b, c, allowance = group.lines[m, 0], group.lines[m, 1], group.lines[m, 2], group.lines[m, 3]
    top = 1 << int(group.corners[m])
    case = above(group.octets, m, a, b, c, allowance) & (top - 1) | top
    count = _COUNTS[np.uint32(case)]
    if count > OCTET:
        group.next[m] -= 1
        return True
    used[group.ranked[m, np.uint32(group.next[m] - 1)]] = True
    group.least[m] = min(group.least[m], c)
    group.corners[m] = count if above(group.octets, m, -a, -b, -c, allowance) else EMPTY
    rebuild(group.octets, m, a, b, c, _EDGES, case)
    return bool(group.corners[m] == EMPTY)
