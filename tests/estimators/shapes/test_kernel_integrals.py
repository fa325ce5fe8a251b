"""The exact integrals and the constants of the kernels, against quadrature and tables."""

import numpy as np
import pytest
import shapely

from vanhove_estimators.density.kernels import KERNELS
from vanhove_estimators.density.nodes import Elements, Nodes
from vanhove_estimators.density.sets import InRegion
from vanhove_tiling.region import Region
from vanhove_tiling.shape_leaves import ShapesInMemory
from vanhove_tiling.simplices import sizes

PI = np.pi
ROUGHNESS = {
    (0, 2): (1 / PI, 4 / (3 * PI)),
    (1, 2): (16 / (3 * PI**2), 2048 / (315 * PI**2)),
    (0, 3): (3 / (4 * PI), 15 / (14 * PI)),
    (1, 3): (9 / (8 * PI), 25 / (16 * PI)),
    (2, 3): (3 / 5, 5 / 7),
}
each_kernel = pytest.mark.parametrize("kernel", KERNELS.values(), ids=KERNELS)


def profile(places, nodes, radius, kernel):
    """The kernel about each node, at each place."""
    gaps = np.stack(nodes.coordinates(), -1)[..., None, :] - places
    room = 1 - np.square(gaps).sum(-1) / radius**2
    return np.where(room > 0, room**kernel.power, 0)


def spread_over(simplex):
    if len(simplex) == 2:
        return simplex[0] + np.outer((np.arange(20_000) + 0.5) / 20_000, simplex[1] - simplex[0])
    shares = np.column_stack(
        [(np.arange(40_000) + 0.5) / 40_000, np.arange(40_000) * 0.6180339887 % 1]
    )
    shares = np.where(shares.sum(1, keepdims=True) > 1, 1 - shares, shares)
    return simplex[0] + shares @ (simplex[1:] - simplex[0])


@pytest.mark.parametrize("case", ROUGHNESS)
def test_roughness(case):
    found = [kernel.roughness(*case) for kernel in KERNELS.values()]
    assert found == pytest.approx(ROUGHNESS[case], rel=1e-12)


@each_kernel
@pytest.mark.parametrize(("corners", "ndim"), [(2, 2), (2, 3), (3, 3)])
def test_integrals_and_distances(corners, ndim, kernel):
    simplices = np.random.default_rng(corners + ndim).uniform(-1, 2, (4, corners, ndim))
    nodes, radius = Nodes((np.array([0.1, 0.5, 0.8]),) * ndim), 0.45
    group = Elements(simplices, np.ones(4), np.array([0, 0, 1, 2]))
    total, squares = nodes.integrals([group], np.full(nodes.shape, radius), kernel)
    places = [spread_over(simplex) for simplex in simplices]
    a, b, c, d = (
        profile(each, nodes, radius, kernel).mean(-1) * size
        for each, size in zip(places, sizes(simplices), strict=True)
    )
    assert total.max() > 0.1
    assert total == pytest.approx(a + b + c + d, abs=2e-3)
    assert squares == pytest.approx((a + b) ** 2 + c**2 + d**2, abs=3e-3)
    nearest = 10 * np.sqrt(
        1 - profile(np.vstack(places), nodes, 10, KERNELS["epanechnikov"]).max(-1)
    )
    assert nodes.distances([simplices], 10) == pytest.approx(nearest, abs=0.01)


@each_kernel
@pytest.mark.parametrize("ndim", [2, 3])
def test_mass_in_the_window_even_on_its_rim(ndim, kernel):
    holed = shapely.box(0, 0, 1, 1) - shapely.Polygon([(0.4, 0.4), (0.7, 0.45), (0.5, 0.7)])
    region = Region.of_polygon(holed) if ndim == 2 else Region((0, 0, 0), (1, 1, 1))
    nodes, radius = Nodes((np.array([0, 0.4, 0.52, 0.9]),) * ndim), 0.6
    found = InRegion(ShapesInMemory("", region, "lines", [])).support(
        nodes, np.full(nodes.shape, radius), kernel
    )
    side = 300 if ndim == 2 else 44
    places = np.stack(np.meshgrid(*[(np.arange(side) + 0.5) / side] * ndim), -1).reshape(-1, ndim)
    expected = profile(places[region.contains(places)], nodes, radius, kernel).sum(-1) / side**ndim
    inside = region.contains(np.stack(nodes.coordinates(), -1).reshape(-1, ndim))
    assert found.ravel() == pytest.approx(
        expected.ravel() * inside, rel=6e-3 if kernel.power == 0 else 1e-3
    )
