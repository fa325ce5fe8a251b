"""The texture of a titanium sample, from its orientation map. Crystal symmetry is left in."""

import pandas as pd
from _arguments import parse

import vanhove as vh

arguments = parse(__doc__)
pixels = pd.read_csv(arguments.data / "marks" / "ebsd_titanium.txt", sep=r"\s+")
euler = {"marks": "phi1,Phi,phi2", "manifold": "rotation", "degrees": True}

# The pixels of a grain repeat one orientation, so the entropy by area depends on the resolution.
by_area = vh.entropy(pixels, bandwidth=0.5, **euler)
print(by_area, *by_area.warnings, sep="\n")

# The tests need independent marks: one for each grain, at its centre.
grains = pixels.groupby("grainId").agg(
    {"x": "mean", "y": "mean", "phi1": "first", "Phi": "first", "phi2": "first"}
)
window = [pixels.x.min(), pixels.x.max(), pixels.y.min(), pixels.y.max()]
by_grain = vh.entropy(grains, window=window, local=pixels.x.max() / 3, **euler)
print(f"\n{len(grains)} grains", by_grain, *by_grain.warnings, sep="\n")

by_area.plot().savefig(arguments.out / "entropy_titanium.png", dpi=80)
by_grain.plot().savefig(arguments.out / "entropy_titanium_grains.png", dpi=80)
