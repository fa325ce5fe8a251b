"""At a coverage of 0.4 hidden germs halve the fitted feedback, and the bootstrap restores it."""

import numpy as np
from _arguments import parse

import vanhove as vh

MODEL = vh.models.BooleanSeries(3.66, 0.65, -0.5, eta=0.5, radius=0.04)


def fit(replicate, frames, bootstrap):
    masks = MODEL.sample((1, 1), seed=1, frames=frames, pixel_size=1 / 256, replicate=replicate)
    return vh.fit.series(masks, bootstrap=bootstrap, seed=replicate)


def report(fits, names):
    for name in names:
        truth = MODEL.truth()[name.partition(".")[0]]
        values = np.array([fit[name].value for fit in fits])
        covered = np.mean([fit[name].ci[0] <= truth <= fit[name].ci[1] for fit in fits])
        error = values.std(ddof=1) / np.sqrt(len(fits)) if len(fits) > 1 else fits[0][name].se
        print(
            f"{name:20}{values.mean():8.3f} ({error:.3f})   true {truth:<6g} "
            f"{covered:.1%} of {len(fits)} intervals cover it"
        )


if __name__ == "__main__":
    quick = parse(__doc__).quick
    fits = [fit(i, 200 if quick else 500, 12) for i in range(1 if quick else 60)]
    names = ["beta1", "alpha1", "eta_x"]
    report(fits, [f"{name}{kind}" for name in names for kind in (".uncorrected", "")])
