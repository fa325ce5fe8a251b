"""The bias of estimates from pixels, and the coverage of their intervals, on Boolean masks."""

import itertools

import numpy as np
from _arguments import parse

import vanhove as vh

quick = parse(__doc__).quick
METHODS = ["tangent", "boxes", "gls", "ols", "densities"]


def model_of(radius, coverage, ndim):
    volume = np.pi * radius**2 if ndim == 2 else 4 / 3 * np.pi * radius**3
    return vh.models.Boolean(-np.log(1 - coverage) / volume, radius)


def error(estimate, truth):
    return f"{100 * (estimate.value / truth - 1):+.2f} ({100 * estimate.se / truth:.2f})"


print("Error in % (standard error): ndim, radius, coverage, boundary_density,", ", ".join(METHODS))
cases = [
    *itertools.product([2], [3, 5, 10, 20], [0.2, 0.5, 0.8]),
    *itertools.product([3], [5], [0.2, 0.5, 0.8]),
]
for ndim, radius, coverage in cases[4:5] if quick else cases:
    model = model_of(radius, coverage, ndim)
    mask = model.sample([radius * (200 if quick else {2: 1200, 3: 100}[ndim])] * ndim, seed=3)
    fit, truth = vh.fit.boolean(mask), model.truth(ndim)
    boundary = vh.measure(mask, "boundary_density")["boundary_density"]
    errors = [error(fit[f"intensity.{method}"], model.intensity) for method in METHODS]
    print(ndim, radius, coverage, error(boundary, truth["boundary_density"]), *errors, sep=" | ")

names = ["volume_fraction", "boundary_density", "euler_density", "tangent_density"]
print("Coverage of 95% intervals: side, radius,", ", ".join(names))
for side, radius in [(256, 5), (512, 10), (512, 20), (1024, 8)][: 1 if quick else None]:
    model = model_of(radius, 0.5, 2)
    runs = [
        vh.measure(model.sample((side, side), seed), names) for seed in range(20 if quick else 500)
    ]
    # The digital Euler density has no simple closed form, so its mean stands in for it.
    truth = {
        **model.truth(),
        "euler_density": np.mean([run["euler_density"].value for run in runs]),
    }
    shares = [np.mean([run[n].ci[0] <= truth[n] <= run[n].ci[1] for run in runs]) for n in names]
    print(side, radius, *(f"{share:.1%}" for share in shares), sep=" | ")
