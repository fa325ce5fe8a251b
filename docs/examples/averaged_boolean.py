"""Averaging the Boolean model's estimators: exact discs (Lavancier and Rochet 2017), and masks."""

import _arguments
import numpy as np

import vanhove as vh

arguments = _arguments.parse(__doc__)
Boolean = vh.models.Boolean


def compare(title, model, size, patterns, truth, sampling, **settings):
    """Print each estimator's MSE, its excess over the average's, and its coverage."""
    if arguments.quick:
        patterns, settings["bootstrap"] = 2, 20
    fits = [
        vh.fit.boolean(model.sample(size, seed, **sampling), seed=seed, **settings)
        for seed in range(patterns)
    ]
    print(f"\n{title}, {patterns} patterns")
    for parameter, exact in truth.items():
        squares = {
            name: np.array([fit[name].value - exact for fit in fits]) ** 2
            for name in fits[0]
            if name.partition(".")[0] == parameter
        }
        for name, own in squares.items():
            excess = own - squares[parameter]
            covered = np.mean([fit[name].ci[0] <= exact <= fit[name].ci[1] for fit in fits])
            print(
                f"  {name:20} MSE {own.mean():.4g} ({own.std() / patterns**0.5:.2g}), "
                f"excess {excess.mean():.3g} ({excess.std() / patterns**0.5:.2g}), "
                f"coverage {covered:.3f}"
            )
    if "envelope" in fits[0].details:
        print(f"  rejected: {sum(fit.details['envelope']['rejected'] for fit in fits)}")


def exact_discs():
    model = Boolean(100, {"law": "beta", "a": 1, "b": 1, "high": 0.1})
    truth, sampling = {"intensity": 100, "alpha": 1}, {"exact": True}
    settings = {"beta_radius": 0.1, "bootstrap": 100, "envelope": False}
    compare("Exact discs", model, (1, 1), 200, truth, sampling, **settings)


def mask(title, model):
    compare(title, model, (256, 256), 60, {"intensity": model.intensity}, {}, bootstrap=39)


if __name__ == "__main__":
    exact_discs()
    mask("Discs of radius 5 pixels", Boolean(0.009, 5))
    mask("Rectangles of 14 by 5 pixels", Boolean(0.009, rectangle=[14, 5]))
