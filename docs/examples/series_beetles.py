"""Mountain pine beetles: Wagya's counts against precipitation, and eight years of polygons."""

import matplotlib.pyplot as plt
from _arguments import parse

import vanhove as vh

arguments = parse(__doc__)
counts = vh.fit.series(
    arguments.data / "series" / "beetle_counts.csv",
    regressors="precipitation",
    count_lags=0,
    intensity_lags=0,
    until=2009,
)
# Eight frames determine one lag at most.
polygons = vh.fit.series(
    arguments.data / "shapes" / "pine_beetle_hotspots.gpkg",
    time="TGROUP",
    unit="m",
    intensity_lags=0,
    steps=2,
)

figure, axes = plt.subplots(2, 2, figsize=(9, 6), layout="constrained")
for row, (title, fit) in zip(axes, {"Counts": counts, "Polygons": polygons}.items(), strict=True):
    print(title, fit, *fit.warnings, "", sep="\n")
    for ax, name in zip(row, ("intensity", "coverage"), strict=True):
        fit.plot(name, ax=ax)
        ax.set_title(title)
figure.savefig(arguments.out / "series_beetles.png", dpi=80)
