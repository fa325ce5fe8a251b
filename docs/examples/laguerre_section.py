"""The spatial law of weights from planar sections, as in van der Jagt et al. (2025), Figure 6.

H(z) = min(z, M), and each window is expected to hold 1,000 generators in their own cell.
"""

import matplotlib.pyplot as plt
import numpy as np
from _arguments import parse

import vanhove as vh

MARGIN = 5

arguments = parse(__doc__)
runs = 5 if arguments.quick else 100
figure, axes = plt.subplots(1, 2, figsize=(8.8, 3.2), layout="constrained")

for ax, top in zip(axes, (1, 3), strict=True):
    model = vh.models.Laguerre(top, h={"law": "uniform", "low": 0, "high": top}, section=True)
    z = np.linspace(0, 1.6, 33)
    truth = model.distribution(z)
    large = vh.fit.laguerre(model.sample((200, 200)), section=True, at=z)
    side = (1000 / large["own_cell_intensity"].value) ** 0.5 + 2 * MARGIN
    samples = (model.sample((side, side), seed=top, replicate=run) for run in range(runs))
    fits = [vh.fit.laguerre(sample, section=True, margin=MARGIN, at=z)["H"] for sample in samples]
    values = np.array([fit.value for fit in fits])
    covered = np.mean([(fit.ci[0] <= truth) & (truth <= fit.ci[1]) for fit in fits], 0)

    print(f"M = {top}\n   z      H   mean     sd  mean se  coverage  one square of side 200")
    for i in range(4, 25, 4):
        print(
            f"{z[i]:4.1f} {truth[i]:6.3f} {values[:, i].mean():6.3f} {values[:, i].std():6.3f} "
            f"{np.mean([fit.se[i] for fit in fits]):8.3f} {covered[i]:9.0%}  "
            f"{large['H'].value[i]:.3f} ± {large['H'].se[i]:.3f}"
        )
    ax.plot(z, values.T, color="C0", alpha=0.15, linewidth=0.8)
    ax.plot(z, values.mean(0), color="k", label="mean of estimates")
    ax.plot(z, truth, "--", color="C3", label="true H")
    ax.set(title=f"M = {top}", xlabel="z", ylabel="H", ylim=(0, 2))
axes[0].legend(frameon=False)
figure.savefig(arguments.out / "laguerre_section.png", dpi=90)
