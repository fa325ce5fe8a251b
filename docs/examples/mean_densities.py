"""Figures 1 to 6 of Camerlenghi, Capasso and Villa (2014), from new realisations."""

import tempfile
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import zarr
from _arguments import parse

import vanhove as vh

LENGTH = {"law": "uniform", "low": 0, "high": 0.2}
RISING = vh.models.Segments(lambda x, y: 700 * x**2, LENGTH, angle=0)
LEVEL = vh.models.Segments(300, LENGTH, angle=0)
MIDDLE = (0.5, 0.5)

arguments = parse(__doc__)
STEPS = 3 if arguments.quick else 25
COUNTS = (3, 10) if arguments.quick else (10, 100)


def against_bandwidth(ax, model, count, estimator, largest):
    """The estimate at the middle of the unit square, with its 95% interval."""
    copies = [model.sample((1, 1), seed=1, replicate=i) for i in range(count)]

    def estimate(bandwidth):
        return vh.density(copies, estimator=estimator, bandwidth=bandwidth, probe=MIDDLE)

    radii = np.linspace(0, largest, STEPS + 1)[1:]
    found = [estimate(radius)["density"] for radius in radii]
    ax.plot(radii, [each.value for each in found], label=estimator)
    ax.fill_between(radii, *np.transpose([each.ci for each in found]), alpha=0.25, linewidth=0)
    ax.axhline(model.mean_density(*MIDDLE), color="0.2", linewidth=1, label="true density")
    best = estimate("pointwise")
    if best["bandwidth"].value < largest:  # that of a stationary set is infinite
        ax.plot(best["bandwidth"].value, best["density"].value, "o", label="optimal bandwidth")
    ax.set(xlabel="r", ylabel="length a unit area", ylim=(0, 2.2 * model.mean_density(*MIDDLE)))
    return radii


def both_counts(figure, model, estimator, largest):
    for ax, count in zip(figure.subplots(1, 2, sharey=True), COUNTS, strict=True):
        against_bandwidth(ax, model, count, estimator, largest)
        ax.set_title(f"N = {count}", fontsize="medium")
        ax.label_outer()
    ax.legend(frameon=False, fontsize="small")


def saturation(figure):
    ax = figure.subplots()
    radii = against_bandwidth(ax, RISING, COUNTS[0], "minkowski", 0.3)
    ax.plot(radii, 1 / (2 * radii), "--", color="C2", label="1 / 2r")
    ax.legend(frameon=False, fontsize="small")


def poisson_maps(figure):
    """The intensity x² + y² on [-2, 2]², with the optimal bandwidth at each place."""
    model = vh.models.Poisson(lambda x, y: (x - 2) ** 2 + (y - 2) ** 2, maximum=8)
    copies = [model.sample((4, 4), 1, replicate=i) for i in range(20 if arguments.quick else 1000)]
    axes = figure.subplots(1, 2, subplot_kw={"projection": "3d"})
    for ax, kernel in zip(axes, ("epanechnikov", "uniform"), strict=True):
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "map.zarr")
            vh.density(copies, kernel=kernel, bandwidth="pointwise", resolution=0.1, output=path)
            found = zarr.open_group(path)
            x, y = np.meshgrid(found["x"][:] - 2, found["y"][:] - 2)
            ax.plot_surface(x, y, found["density"][:], cmap="viridis")
        ax.set_title(kernel, fontsize="medium")


figures = {
    "Germs of intensity 700 x²": lambda figure: both_counts(figure, RISING, "natural", 0.45),
    "The same, by Minkowski content": lambda figure: both_counts(figure, RISING, "minkowski", 0.08),
    "Saturation of Minkowski content": saturation,
    "Poisson points of intensity x² + y²": poisson_maps,
    "Germs of intensity 300": lambda figure: both_counts(figure, LEVEL, "natural", 0.45),
    "The same germs, by Minkowski content": lambda figure: both_counts(
        figure, LEVEL, "minkowski", 0.04
    ),
}
page = plt.figure(figsize=(13, 9.5), layout="constrained")
for number, (panel, title) in enumerate(zip(page.subfigures(3, 2).flat, figures, strict=True), 1):
    panel.suptitle(f"{number}. {title}")
    figures[title](panel)
page.savefig(arguments.out / "mean_densities.png", dpi=70)
print(f"Wrote {arguments.out / 'mean_densities.png'}")
