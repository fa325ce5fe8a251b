"""A statistic of one's own: the share of the set that lies in its interior."""

import numpy as np
from _arguments import parse

import vanhove as vh


# --8<-- [start:statistic]
class CoreShare:
    """Of the set's pixels, the share whose four neighbours at `depth` are in the set too."""

    def __init__(self, depth):
        self.depth = depth

    def halo(self, window):
        return self.depth

    def measure(self, tile):
        offsets = self.depth * np.array([(0, 1), (0, -1), (1, 0), (-1, 0)])
        # Count only where the whole test lies in the window, so that edges and holes add no bias.
        seen = tile.in_set() & np.all([tile.in_window(h) for h in offsets], axis=0)
        core = seen & np.all([tile.in_set(h) for h in offsets], axis=0)
        return {"core": tile.sum(core), "seen": tile.sum(seen)}

    def finish(self, blocks):
        return {"core_share": blocks.estimate(lambda sums: sums["core"] / sums["seen"])}


# --8<-- [end:statistic]

if __name__ == "__main__":
    side = 1000 if parse(__doc__).quick else 20_000
    mask = vh.models.Boolean(intensity=2e-3, radius=10).sample((side, side), seed=1)
    print(vh.measure(mask, [CoreShare(depth=3), "volume_fraction"]))
