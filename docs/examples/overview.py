"""The README's picture: a Boolean mask, and two of its curves beside their closed forms."""

import matplotlib.pyplot as plt
import numpy as np
from _arguments import parse

import vanhove as vh

arguments = parse(__doc__)
intensity, radius = 2.2e-3, 10
model = vh.models.Boolean(intensity, radius)
result = vh.measure(model.sample((600, 600), seed=1), rmax=30)

r, q = result["covariance"].x, 1 - model.truth()["volume_fraction"]
u = np.minimum(r / (2 * radius), 1)
overlap = 2 * radius**2 * (np.arccos(u) - u * np.sqrt(1 - u**2))
exact = {
    "covariance": 1 - 2 * q + q**2 * np.exp(intensity * overlap),
    "contact_distribution": 1 - np.exp(-intensity * np.pi * r * (2 * radius + r)),
}

figure, (picture, *axes) = plt.subplots(1, 3, figsize=(10, 2.9), layout="constrained")
picture.imshow(model.sample((600, 600), seed=1).to_numpy(), cmap="Blues")
picture.set(xticks=[], yticks=[])
for ax, (name, curve) in zip(axes, exact.items(), strict=True):
    ax.plot(r, curve, "k--", linewidth=1, label="exact")
    result.plot(name, ax=ax)
figure.savefig(arguments.out / "overview.png", dpi=90)
