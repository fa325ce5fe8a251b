"""Table 2 of Lavancier and Rochet (2017): 10⁵ times the mean squared error of alpha."""

import math

from _errors import experiment, print_header, print_row

import vanhove as vh

FLAT, STEEP = (1 / math.sqrt(math.pi * highest) for highest in (100, 4 * math.exp(4)))
CASES = [
    (vh.models.DPP(100, FLAT), (3.29, 6.04, 2.56, 2.20)),
    (vh.models.DPP(100, FLAT / 2), (12.7, 8.32, 9.37, 8.31)),
    (vh.models.DPP(4, STEEP, slopes=(4, 0)), (19.1, 13.1, 7.52, 6.91)),
    (vh.models.DPP(4, STEEP / 2, slopes=(4, 0)), (32.5, 27.3, 10.5, 10.1)),
]

arguments = experiment(__doc__)
print_header("K", "g", "Palm", "Average")
for number, (model, printed) in enumerate(CASES, 1):
    errors = {"alpha.K": [], "alpha.pcf": [], "alpha.palm": [], "alpha": []}
    for replicate in range(arguments.replicates):
        bootstrap = arguments.bootstrap * (replicate < arguments.averaged)
        fit = vh.fit.dpp(
            model.sample((1, 1), replicate=replicate),
            trend="x" if model.slopes else None,
            rmin=0.01,
            bootstrap=bootstrap,
            seed=replicate,
            block=1,  # spares the standard errors, which are not needed here
        )
        for name, column in errors.items():
            if bootstrap or name != "alpha":
                column.append(1e5 * (fit[name].value - model.alpha) ** 2)
    print_row(f"DPP {number}", errors.values(), printed)
