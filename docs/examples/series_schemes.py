"""The twelve schemes of Wagya (2020, Table 1), each simulated as masks and fitted."""

import numpy as np
from _arguments import parse

import vanhove as vh

UNIFORM = {"law": "uniform", "low": 0, "high": 0.1}
# beta0, beta1, alpha1, eta and the radius
SCHEMES = {
    1: (-0.5, 0.65, -0.5, 0.5, UNIFORM),
    2: (0.5, -0.35, -0.5, 0.5, UNIFORM),
    3: (1.7, 0.65, -0.5, 0.5, 0.01),
    4: (5.5, -0.35, -0.5, 0.5, 0.01),
    5: (-0.5, 0.65, -0.5, 0, UNIFORM),
    6: (0.5, -0.35, -0.5, 0, UNIFORM),
    7: (1.7, 0.65, -0.5, 0, 0.01),
    8: (5.5, -0.35, -0.5, 0, 0.01),
    9: (-0.5, 0, -0.5, 0.5, UNIFORM),
    10: (0.5, 0, 0.5, 0.5, UNIFORM),
    11: (5.5, 0, -0.5, 0.5, 0.01),
    12: (1.7, 0, 0.5, 0.5, 0.01),
}


def report(scheme, frames, series, pixels=256):
    """Print the mean of each estimate over `series` series, its standard error, and the truth."""
    beta0, beta1, alpha1, eta, radius = SCHEMES[scheme]
    model = vh.models.BooleanSeries(beta0, beta1, alpha1, eta=eta, radius=radius)
    fits = [
        vh.fit.series(
            model.sample((1, 1), seed=scheme, frames=frames, pixel_size=1 / pixels, replicate=i),
            count_lags=1 if beta1 else 0,
        )
        for i in range(series)
    ]
    sizes = ["radius_low", "radius_high"] if radius is UNIFORM else ["radius"]
    print(f"Scheme {scheme}")
    for name, truth in fits[0].truth.items():
        if name in sizes or not name.startswith("radius"):
            values = np.array([fit[name].value for fit in fits])
            error = values.std(ddof=1) / np.sqrt(series) if series > 1 else fits[0][name].se
            print(f"  {name:12}{values.mean():9.5f} ({error:.5f})   true {truth:g}")


if __name__ == "__main__":
    quick = parse(__doc__).quick
    for scheme in SCHEMES:
        report(scheme, frames=100 if quick else 2500, series=1 if quick else 30)
