"""The integrated squared error of bandwidths from the data, over that of the best fixed one."""

import tempfile
from pathlib import Path

import numpy as np
import shapely
import zarr
from _arguments import parse

import vanhove as vh

WINDOW = shapely.box(0, 0, 1, 1) - shapely.box(0.6, 0.2, 0.8, 0.7)
RULES = ("cv", "plugin")


def waves(x, y):
    return 1 + 0.8 * np.sin(2 * np.pi * x) * np.cos(3 * np.pi * y)


def segments(intensity, length):
    model = vh.models.Segments(lambda x, y: intensity * waves(x, y), length)
    return lambda run: vh.open(
        model.sample((1, 1), run).to_shapely(), window=WINDOW
    ), model.mean_density


def centres(intensity, run):
    model = vh.models.Poisson(lambda x, y: intensity * waves(x - 0.1, y - 0.1))
    return model.sample((1.2, 1.2), run).to_pandas().to_numpy() - 0.1


def points(intensity):
    return (
        lambda run: vh.open(centres(intensity, run), window=WINDOW, outside="drop"),
        lambda x, y: intensity * waves(x, y),
    )


def discs(intensity, radius):
    def mask(run):
        polygons = shapely.buffer(shapely.points(centres(intensity, run)), radius, quad_segs=4)
        pixels, seen = (
            vh.open(each, window=(0, 1, 0, 1), pixel_size=1 / 640).to_numpy()
            for each in (polygons, WINDOW)
        )
        return vh.open(np.ma.array(pixels, mask=~seen), pixel_size=1 / 640)

    def boundary(x, y):
        germs = intensity * waves(x, y)
        return 2 * np.pi * radius * germs * np.exp(-np.pi * radius**2 * germs)

    return mask, boundary


def squared_error(source, truth, bandwidth, path):
    options = {"estimator": "kernel", "resolution": 1 / 20, "output": path, "overwrite": True}
    vh.density(source, bandwidth=bandwidth, **options)
    found = zarr.open_group(path)
    return np.nanmean((found["density"][:] - truth(*np.meshgrid(found["x"], found["y"]))) ** 2)


arguments = parse(__doc__)
cases = {
    "points": points(4000),
    "segments of length 0.01": segments(4000, 0.01),
    "segments of length 0.2": segments(1500, 0.2),
    "a mask of discs": discs(2000, 0.006),
}
runs, radii = (1, [0.11, 0.14]) if arguments.quick else (15, np.geomspace(0.09, 0.2, 5).tolist())
with tempfile.TemporaryDirectory() as folder:
    for name, (sample, truth) in list(cases.items())[: 1 if arguments.quick else None]:
        errors = np.mean(
            [
                [squared_error(source, truth, b, Path(folder, "a.zarr")) for b in (*RULES, *radii)]
                for source in map(sample, range(runs))
            ],
            axis=0,
        )
        cv, plugin = errors[:2] / errors[2:].min()
        best = radii[errors[2:].argmin()]
        print(f"{name}: cv {cv:.2f}, plugin {plugin:.2f}, best radius {best:.3f}", flush=True)
