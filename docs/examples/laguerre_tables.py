"""Tables 1 and 2 of van der Jagt, Jongbloed and Vittorietti (2025), and the coverage of intervals.

The paper knows the generators beyond its window. So does a fit to a larger window with a margin.
"""

import numpy as np
from _arguments import parse

import vanhove as vh

AT = [1, 8, 10]
OWN_CELL_INTENSITY = 0.5990067
MARGIN = 12
PAPER_RUNS = 100
# Mean absolute errors, by the expected number of generators that lie in their own cell.
PAPER = {
    "F": {
        500: [0.00284, 0.00734, 0.0430],
        1000: [0.00197, 0.00424, 0.0327],
        2000: [0.00145, 0.00349, 0.0192],
        5000: [0.000845, 0.00206, 0.0146],
    },
    "F_volume": {
        500: [0.00294, 0.00762, 0.386],
        1000: [0.00198, 0.00442, 0.267],
        2000: [0.00151, 0.00354, 0.170],
        5000: [0.000885, 0.00213, 0.107],
    },
}

arguments = parse(__doc__)
runs = 10 if arguments.quick else 400
model = vh.models.Laguerre(1, h={"law": "atoms", "values": AT, "shares": [0.01, 0.04, 0.95]})
truth = model.distribution(AT)

print("estimator   P_n   z  mean |error|     paper  difference  coverage  broken down")
for count in PAPER["F"]:
    side = (count / OWN_CELL_INTENSITY) ** 0.5 + 2 * MARGIN
    samples = (model.sample((side, side), seed=count, replicate=run) for run in range(runs))
    fits = [vh.fit.laguerre(sample, margin=MARGIN, at=AT).curves for sample in samples]
    for name, printed in PAPER.items():
        errors = np.abs([fit[name].value - truth for fit in fits])
        covered = np.mean([(f[name].ci[0] <= truth) & (truth <= f[name].ci[1]) for f in fits], 0)
        mean, broken = np.nanmean(errors, 0), np.isnan(errors).sum(0)
        # Both means have a Monte Carlo error.
        se = np.nanstd(errors, 0, ddof=1) * (1 / runs + 1 / PAPER_RUNS) ** 0.5
        for i, z in enumerate(AT):
            paper = printed[count][i]
            print(
                f"{name:<9} {count:>5} {z:>3} {mean[i]:>13.3g} {paper:>9.3g} "
                f"{(mean[i] - paper) / se[i]:>+8.1f} se {covered[i]:>9.1%} {broken[i]:>12}"
            )
