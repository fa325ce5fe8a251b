"""Table 3 of Lavancier and Rochet (2017): the mean squared errors of Thomas fits."""

from _errors import experiment, print_header, print_row

import vanhove as vh

PRINTED = {
    1: [
        (51.66, 45.39, 52.90, 40.49, 34.41),
        (11.87, 11.57, 19.83, 12.79, 16.24),
        (19.62, 20.00, 20.68, 19.16, 19.55),
    ],
    2: [
        (15.13, 9.12, 12.27, 7.60, 9.18),
        (6.49, 2.84, 7.38, 2.75, 2.29),
        (8.00, 5.40, 6.29, 5.62, 4.87),
    ],
    3: [
        (6.57, 3.31, 5.50, 3.06, 3.39),
        (4.90, 1.40, 2.54, 1.17, 1.04),
        (4.87, 2.52, 3.07, 2.47, 2.18),
    ],
}
SQUARED_ERRORS = {
    "kappa": ("κ", lambda kappa: (kappa - 10) ** 2),
    "sigma": ("σ² (×10⁷)", lambda sigma: 1e7 * (sigma**2 - 0.05**2) ** 2),
    "mu": ("μ", lambda mu: (mu - 10) ** 2),
}

arguments = experiment(__doc__)
model = vh.models.Thomas(kappa=10, sigma=0.05, mu=10)
print_header("K", "g", "Palm", "Average", "With foreign")
for side, rows in PRINTED.items():
    estimates = {name: [[] for _ in range(5)] for name in SQUARED_ERRORS}
    for replicate in range(arguments.replicates):
        points = model.sample((side, side), replicate=replicate)
        bootstrap = arguments.bootstrap * (replicate < arguments.averaged)
        # One block spares the standard errors, which are not needed here.
        fit = vh.fit.thomas(points, bootstrap=bootstrap, seed=replicate, block=side)
        for name, columns in estimates.items():
            values = [fit[f"{name}.{method}"].value for method in ("K", "pcf", "palm")]
            if bootstrap:
                averages = fit.details["bootstrap"]["averages"]
                values += [averages["own"][name], averages["foreign"][name]]
            for column, value in zip(columns, values, strict=False):
                column.append(value)
    for (name, (label, error)), printed in zip(SQUARED_ERRORS.items(), rows, strict=True):
        errors = [list(map(error, column)) for column in estimates[name]]
        print_row(f"L = {side}, {label}", errors, printed)
