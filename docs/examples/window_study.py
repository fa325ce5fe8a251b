"""How the errors of two estimates fall as the window grows, and the window that data need."""

import _arguments

import vanhove as vh

arguments = _arguments.parse(__doc__)
model = vh.models.Boolean(intensity=0.01, radius=5)
study = vh.study(
    model,
    "volume_fraction,tangent_density",
    sizes=[64, 128, 256, 512],
    replicates=10 if arguments.quick else 100,
    seed=1,
    picture=arguments.out / "window-study.png",
    overwrite=True,
)
print(study)

data = model.sample(size=(2000, 2000), seed=2)
print(vh.study(data, "volume_fraction", precision=0.001))
