"""Find a disordered region, and a merely rotated one, among simulated fibres."""

import matplotlib.pyplot as plt
from _arguments import parse

import vanhove as vh

arguments = parse(__doc__)
side = 70 if arguments.quick else 120
faults = {"disordered": {"law": "uniform"}, "rotated": {"mean": [1, 0, 0]}}

figure, rows = plt.subplots(2, 3, figsize=(11, 6), layout="constrained")
for (name, fault), axes in zip(faults.items(), rows, strict=True):
    region = {"bounds": [20, 50, 40, 60], **fault}
    model = vh.models.MarkedPoisson(1, manifold="axis3", law="watson", kappa=5, region=region)
    result = vh.entropy(model.sample((side, side), seed=1), local=10)
    print(name)
    for found in result.details["regions"]:
        print(f"  {found['bounds']} by {' and '.join(found['by'])}")
    for picture, ax in zip(["mark_density", "entropy_map", "cross_entropy_map"], axes, strict=True):
        result.plot(picture, ax=ax)
    axes[0].set_title(f"with a {name} region", fontsize="medium")
figure.savefig(arguments.out / "entropy_regions.png", dpi=70)
