"""The cells of a simulated tessellation, and the law of its weights from the visible ones alone."""

import matplotlib.pyplot as plt
from _arguments import parse

import vanhove as vh

arguments = parse(__doc__)
side = 60 if arguments.quick else 200
model = vh.models.Laguerre(1, h={"law": "table", "values": [0, 2, 3], "cdf": [0, 0.2, 1]})

cells = vh.cells(model.sample((side, side), seed=1))
print(cells)

# A generator with an empty cell leaves no trace in a real structure.
visible = cells.to_pandas().query("extreme")[["x", "y", "h"]]
fit = vh.fit.laguerre(visible, window=(0, side, 0, side))
print(f"{len(visible) / side**2:.3f} cells a unit area; intensity {fit['intensity'].value:.3f}")

figure, (left, right) = plt.subplots(1, 2, figsize=(9.6, 3.9), layout="constrained")
vh.cells(model.sample((20, 20), seed=1)).plot(ax=left)
fit.plot("G", "F_volume", "F", ax=right)
right.plot(fit["F"].x, model.distribution(fit["F"].x), "k--", linewidth=1, label="true F")
right.legend(frameon=False)
figure.savefig(arguments.out / "tessellation.png", dpi=80)
