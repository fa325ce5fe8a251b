"""How often the entropy's intervals cover the truth, and how often regions are flagged in error."""

import numpy as np
from _arguments import parse

import vanhove as vh

arguments = parse(__doc__)
runs = 3 if arguments.quick else 400
Model = vh.models.MarkedPoisson
fisher = Model(1, manifold="sphere", law="von_mises_fisher", kappa=2)
fibres = {"manifold": "axis3", "law": "watson", "kappa": 5}


def results(model, side, count, **options):
    for replicate in range(count):
        yield vh.entropy(model.sample((side, side), seed=1, replicate=replicate), **options)


print(f"95% intervals, over {runs} runs")
for model, side, options in [
    (fisher, 32, {}),
    (fisher, 100, {}),
    (fisher, 64, {"width": 24}),
    (Model(1, **fibres), 100, {}),
    (Model(1, manifold="rotation", law="watson", kappa=10), 100, {}),
]:
    found = [result["entropy"] for result in results(model, side, runs, **options)]
    truth = model.truth()["entropy"]
    bias = np.mean([each.value for each in found]) - truth
    covered = np.mean([each.ci[0] <= truth <= each.ci[1] for each in found])
    print(f"{model}, {side**2} marks, {options}: bias {bias:+.4f}, coverage {covered:.1%}")

alarms = [
    bool(result.details["regions"]) for result in results(Model(1, **fibres), 24, runs, local=6)
]
print(f"Any of 16 like regions flagged at the level 5%: {np.mean(alarms):.1%} of {runs} runs")
