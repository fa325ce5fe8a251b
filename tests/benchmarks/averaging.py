"""The accuracy of the averaged Boolean fit, and the level of its envelope test.

Every pattern draws its replicates from one pool, simulated from the pilot that exact estimates
would give. That is a hundred times cheaper than docs/examples/averaged_boolean.py, which gives each
pattern its own pilot.
"""

import numpy as np

import vanhove as vh
from vanhove.engine.core import Engine
from vanhove.resampling.runner import run_replicates
from vanhove.resampling.stage import Stage
from vanhove.subjects.boolean import bootstrap as boolean
from vanhove.subjects.boolean.check import fitted_totals
from vanhove_estimators.boolean.averaged import AveragedFit
from vanhove_estimators.boolean.checks import check_curves, expected_curve
from vanhove_estimators.boolean.pilot import pilot_model
from vanhove_estimators.envelopes.ranks import global_envelope
from vanhove_tiling.region import Region

Boolean = vh.models.Boolean
random = np.random.default_rng(0)


def others(data, pool, i, count):
    chosen = random.permutation(len(pool))
    return chosen[(chosen != i) | (data is not pool)][:count]


def report(title, data, pool, truth, parameters):
    names, fits = [name for name in data.values if data[name].ndim == 1], []
    for i in range(len(data)):
        found = {name: vh.Estimate(data[name][i], np.nan, (np.nan, np.nan)) for name in names}
        rows = others(data, pool, i, 100)
        fit = AveragedFit(found, {name: pool[name][rows] for name in names}, truth)
        fit.average(2)
        fits.append(fit.estimates)
    print(f"{title}, {len(data)} patterns")
    for parameter in parameters:
        exact, root = truth[parameter], len(data) ** 0.5
        squares = (np.array([fit[parameter].value for fit in fits]) - exact) ** 2
        covered = np.mean([fit[parameter].ci[0] <= exact <= fit[parameter].ci[1] for fit in fits])
        print(
            f"  {parameter}: MSE {squares.mean():.4g} ({squares.std() / root:.2g}), {covered=:.3f}"
        )
        for name in (name for name in names if name.startswith(f"{parameter}.")):
            excess = ((data[name] - exact) ** 2 - squares) / squares.mean()
            print(f"    {name}: {1 + excess.mean():.3f} ({excess.std() / root:.3f}) times that")


def exact_discs():
    model = Boolean(100, {"law": "beta", "a": 1, "b": 1, "high": 0.1})
    job = boolean._ExactReplicate(Region.of_size((1, 1)), model, 0.1, 0)
    pool = run_replicates(Engine(), job, 2500)
    report("Exact discs", pool, pool, model.truth() | {"alpha": 1}, ["intensity", "alpha"])


def masks(title, model, is_own_pilot):
    truth, stage = model.truth(), Stage.of(Engine(), model.sample((256, 256)))
    pilot = pilot_model(model.intensity, truth["grain_volume"], truth["grain_boundary"], 2)
    checks = check_curves(stage.window, model.intensity, truth["grain_boundary"])

    def simulate(model, seed):
        return run_replicates(Engine(), boolean._PixelReplicate(stage, model, checks, seed), 300)

    def residuals(found):
        fits = fitted_totals(found.values, 2)
        r = np.array(checks.parts["spherical"].distances)
        contact = found["contact_distribution"] - expected_curve("contact_distribution", r, fits)
        return np.hstack([contact, found["linear_contact_excess"]])

    data = simulate(model, 1)
    pool = data if is_own_pilot else simulate(pilot, 2)
    report(title, data, pool, pilot.truth(), ["intensity"])
    observed, simulated = residuals(data), residuals(pool)
    tests = [
        global_envelope(c, simulated[others(data, pool, i, 99)]) for i, c in enumerate(observed)
    ]
    print(f"  rejected: {np.mean([test.rejected for test in tests]):.3f}", flush=True)


if __name__ == "__main__":
    exact_discs()
    masks("Discs of radius 5 pixels", Boolean(0.009, 5), is_own_pilot=True)
    masks("Rectangles of 14 by 5 pixels", Boolean(0.009, rectangle=[14, 5]), is_own_pilot=False)
