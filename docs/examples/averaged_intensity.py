"""Table 1 of Lavancier and Rochet (2017): the integrated squared errors of intensity maps."""

import tempfile
from pathlib import Path

import numpy as np
import rasterio
from _errors import experiment, print_header, print_row

import vanhove as vh


def four_clusters(x, y):
    """The paper's formula lacks the 2 in the exponent; its figures need it."""
    bumps = [sum(np.exp(-((v - c) ** 2) / (2 * 0.05**2)) for c in (0.25, 0.75)) for v in (x, y)]
    return 25 * bumps[0] * bumps[1] / (2 * np.pi * 0.05**2)


CASES = [
    (lambda x, y: 100, (729, 2903, 237, 229)),
    (lambda x, y: 1000, (7240, 28673, 2356, 2247)),
    (four_clusters, (54074, 14108, 12401, 12081)),
    (lambda x, y: 1000 * np.exp(-3 * x), (115942, 137399, 116372, 115762)),
]


def integrated_error(points, truth, **options):
    with tempfile.TemporaryDirectory() as folder:
        vh.density(points, output=Path(folder, "map.tif"), **options)
        with rasterio.open(Path(folder, "map.tif")) as image:
            rows, columns = np.indices(image.shape) + 0.5
            return np.mean((image.read(1) - truth(*image.transform * (columns, rows))) ** 2)


arguments = experiment(__doc__)
print_header("Default", "Diggle", "Likelihood", "Average")
for number, (truth, printed) in enumerate(CASES, 1):
    model = vh.models.Poisson(truth)
    patterns = [model.sample((1, 1), replicate=i) for i in range(arguments.replicates)]
    errors = [
        [integrated_error(points, truth, bandwidth=rule) for points in patterns]
        for rule in (None, "diggle", "ppl")
    ]
    averaged = [
        integrated_error(points, truth, bandwidth="average", bootstrap=arguments.bootstrap, seed=i)
        for i, points in enumerate(patterns[: arguments.averaged])
    ]
    print_row(f"Model {number}", [*errors, averaged], printed)
