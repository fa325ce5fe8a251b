"""Masks for tests, and files that hold them."""

import numpy as np
import pyproj
import rasterio
import shapely
from scipy.ndimage import gaussian_filter

import vanhove as vh

UTM = {"crs": "EPSG:32631", "transform": rasterio.Affine(30, 0, 500_000, 0, -30, 4_000_000)}
SCALARS = ["volume_fraction", "boundary_density", "euler_density", "tangent_density"]


def blobs(shape, seed=0, smooth=2.0):
    return gaussian_filter(np.random.default_rng(seed).normal(size=shape), smooth) > 0


def with_holes(mask, seed=1):
    """`mask` as 0 and 1, with 255 in some patches."""
    noise = gaussian_filter(np.random.default_rng(seed).normal(size=mask.shape), 3)
    return np.where(noise > np.quantile(noise, 0.95), 255, mask).astype(np.uint8)


def boolean_model(radius, coverage, ndim=2):
    volume = np.pi * radius**2 if ndim == 2 else 4 / 3 * np.pi * radius**3
    return vh.models.Boolean(-np.log(1 - coverage) / volume, radius)


def moved(array, offset):
    """array[x + offset] at each x, and False beyond the edge."""
    reach = [abs(h) for h in offset]
    padded = np.pad(array, [(r, r) for r in reach])
    return padded[
        tuple(slice(r + h, r + h + n) for r, h, n in zip(reach, offset, array.shape, strict=True))
    ]


def everywhere(array, offsets):
    """Whether `array` holds at x + h for every offset h."""
    return np.all([moved(array, h) for h in offsets], axis=0)


def write_geotiff(path, values, **profile):
    bands = values.reshape(-1, *values.shape[-2:])
    count, height, width = bands.shape
    shape = {"count": count, "height": height, "width": width, "dtype": bands.dtype}
    with rasterio.open(path, "w", **shape, **{"driver": "GTiff", **UTM, **profile}) as image:
        image.write(bands)
    return path


def geodesic_area(west, south, east, north):
    outline = shapely.box(west, south, east, north).segmentize(0.01)
    return abs(pyproj.Geod(ellps="WGS84").geometry_area_perimeter(outline)[0])
