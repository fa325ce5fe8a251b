"""Pasture near Lourenço, Brazil, in 38 yearly MapBiomas maps: a fit, and five years ahead."""

import matplotlib.pyplot as plt
from _arguments import parse

import vanhove as vh

PASTURE = 15

arguments = parse(__doc__)
stack = arguments.data / "series" / "mapbiomas_lorenco_1985_2022.tif"
ahead = arguments.out / "series_land_cover_ahead.tif"
fit = vh.fit.series(stack, phase=PASTURE, intensity_lags=0, steps=5, output=ahead, overwrite=True)
print(fit, *fit.warnings, sep="\n")

figure, axes = plt.subplots(2, 2, figsize=(9, 7.5), layout="constrained")
fit.plot("intensity", ax=axes[0, 0])
fit.plot("coverage", ax=axes[0, 1])
masks = {
    "2022, observed": vh.open(stack, band=38, phase=PASTURE),
    "2023, simulated (places are not forecast)": vh.open(ahead, band=1),
}
for ax, (title, mask) in zip(axes[1], masks.items(), strict=True):
    ax.imshow(mask.to_numpy(), cmap="gray_r")
    ax.set(xticks=[], yticks=[], xlabel=title)
figure.savefig(arguments.out / "series_land_cover.png", dpi=90)
