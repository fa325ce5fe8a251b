"""`density`: its inputs, maps and errors, against shapely and brute force."""

from functools import partial

import numpy as np
import pytest
import rasterio
import shapely
import zarr

import vanhove as vh
from support import assert_tiling_invariant, run_json

HOLED = shapely.box(0, 0, 40, 30) - shapely.Point(12, 15).buffer(5, 3) - shapely.box(25, 5, 31, 24)
PROBES = [(20.0, 15.0), (0.0, 7.0), (24.0, 10.0), (36.0, 26.0)]


def lines(seed=0):
    model = vh.models.Segments(lambda x, y: 0.05 + x**2 / 2000, 2.0)
    return model.sample((40, 30), seed, window=HOLED)


def polygons(seed=0):
    centres = np.random.default_rng(seed).uniform(0, 40, (200, 2))
    return vh.open(shapely.buffer(shapely.points(centres), 0.8, quad_segs=3), window=HOLED)


def points(seed=0):
    xy = np.random.default_rng(seed).uniform(0, (40, 30), (500, 2))
    return vh.open(xy, window=HOLED, outside="drop")


def mask(seed=0):
    return vh.open(polygons(seed).to_shapely(), window=HOLED, pixel_size=0.25)


def read_map(path):
    group = zarr.open_group(path)
    return np.stack([group["density"][:], group["se"][:]])


def test_natural_map_is_buffer_and_intersect(tmp_path):
    source = lines()
    vh.density(source, estimator="natural", bandwidth=3, resolution=5, output=tmp_path / "a.tif")
    with rasterio.open(tmp_path / "a.tif") as image:
        found, x, y = image.read(1), *image.xy(*np.indices(image.shape))
    centres = shapely.points(x, y).reshape(found.shape)
    balls = shapely.intersection(shapely.buffer(centres, 3, quad_segs=256), HOLED)
    inside = shapely.intersects(HOLED, centres)
    lengths = shapely.length(shapely.intersection(balls[inside][:, None], source.to_shapely())).sum(
        1
    )
    assert found[inside] == pytest.approx(lengths / shapely.area(balls[inside]), rel=2e-4)
    assert np.isnan(found[~inside]).all()
    assert not inside.all()


def test_minkowski_counts_the_copies_that_are_hit():
    copies = [lines(seed) for seed in range(12)]
    result = vh.density(copies, estimator="minkowski", bandwidth=1.25, probe=[(4, 5), *PROBES[1:]])
    hit = [shapely.distance(c.to_shapely(), shapely.Point(4, 5)).min() <= 1.25 for c in copies]
    assert 0 < np.mean(hit) < 1
    assert result["density"].value == pytest.approx(np.mean(hit) / 2.5)
    assert result["density"].se == pytest.approx(np.std(hit, ddof=1) / 12**0.5 / 2.5)
    assert np.isnan([result["density.2"].value, result["density.3"].value]).all()
    assert "whole ball" in result.warnings[-1]


@pytest.mark.parametrize("make", [lines, polygons, points, mask])
@pytest.mark.parametrize(
    ("copies", "options"),
    [
        (1, {"estimator": "kernel"}),
        (2, {"estimator": "natural", "bandwidth": "plugin"}),
        (3, {"estimator": "minkowski"}),
        (1, {"estimator": "minkowski", "bandwidth": 0.6, "average": 4}),
    ],
)
def test_tiling_changes_neither_probes_nor_maps(make, copies, options, tmp_path):
    sources, maps = [make(seed) for seed in range(copies)], []

    def analysis(tile):
        path = tmp_path / f"{len(maps)}.zarr"
        result = vh.density(sources, probe=PROBES, resolution=2, output=path, tile=tile, **options)
        maps.append(read_map(path))
        return result

    assert_tiling_invariant(analysis, [(29, 67) if make is mask else (7.3, 17)])
    np.testing.assert_allclose(maps[1], maps[0], rtol=1e-9, atol=1e-13)


@pytest.mark.parametrize("make", [lines, polygons, mask])
def test_window_mean_is_that_of_measure(make):
    name = "length_density" if make is lines else "boundary_density"
    result = assert_tiling_invariant(partial(vh.density, make(), bandwidth=3), [17])
    tolerance = 0.01 if make is mask else 1e-12  # pairs at the rim are weighed differently
    assert result["mean_density"].value == pytest.approx(
        vh.measure(make())[name].value, rel=tolerance
    )


@pytest.mark.parametrize("make", [lines, points])
def test_mass_preserving_map_integrates_to_the_set(make, tmp_path):
    options = {"estimator": "kernel", "bandwidth": 6, "correction": "diggle", "resolution": 0.25}
    result = vh.density(make(), output=tmp_path / "a.zarr", tile=17, **options)
    mean = vh.density(make(), estimator="kernel", bandwidth=6)["mean_density"].value
    integral = np.nansum(read_map(tmp_path / "a.zarr")[0]) / 16
    assert integral == pytest.approx(mean * result.window["volume"], rel=2e-3)


def test_a_plane_in_space_as_triangles_and_as_voxels(tmp_path):
    plane = shapely.Polygon([(-99, -99, 20), (199, -99, 20), (20, 199, 20)])
    probes, cube = [(20, 20, 20), (0, 0, 20), (20, 20, 23)], (0, 40, 0, 40, 0, 40)
    natural = {"estimator": "natural", "bandwidth": 10, "probe": probes}
    exact = vh.density(plane, window=cube, **natural, output=tmp_path / "a.zarr", resolution=5)
    assert [exact[name].value for name in list(exact)[1:]] == pytest.approx(
        [0.075, 0.075, 0.06825], rel=1e-5
    )
    assert read_map(tmp_path / "a.zarr").shape == (2, 8, 8, 8)
    voxels = vh.density(np.indices((40, 40, 40))[0] < 20, **natural)
    for name in exact:  # Crofton's formula on 13 directions is up to 8% off for a plane
        assert voxels[name].value == pytest.approx(exact[name].value, rel=0.09)
    hits = vh.density([plane], window=cube, estimator="minkowski", bandwidth=2, probe=probes[::2])
    assert [hits["density"].value, hits["density.2"].value] == pytest.approx([0.25, 0])


def test_a_georeferenced_mask_is_probed_and_mapped_in_place(tmp_path):
    rows, columns = np.indices((200, 300))
    disc = np.hypot(rows - 49.5, columns - 219.5) < 20
    place = {"transform": rasterio.Affine(2, 0, 5e5, 0, -2, 4e6), "crs": 32633}
    with rasterio.open(
        tmp_path / "a.tif", "w", "GTiff", 300, 200, 1, dtype="uint8", **place
    ) as image:
        image.write(disc.astype("uint8"), 1)
    centre, path = (5e5 + 440, 4e6 - 100), tmp_path / "map.tif"
    result = vh.density(
        tmp_path / "a.tif", estimator="natural", bandwidth=60, probe=centre, output=path
    )
    assert result["density"].value == pytest.approx(80 / 60**2, rel=0.01)
    with rasterio.open(path) as image:
        assert next(image.sample([centre]))[0] == pytest.approx(result["density"].value, rel=0.01)
        assert image.descriptions == ("density", "se")


def test_frames_and_files_are_copies(tmp_path):
    stack = np.random.default_rng(0).random((3, 40, 50)) < 0.3
    options = {"bandwidth": 8, "probe": (20, 20)}
    singles = [vh.density(frame, **options)["density"].value for frame in stack]
    for data, more in ((stack, {"frames": True}), (list(stack), {})):
        found = vh.density(data, **options, **more)["density"]
        assert (found.value, found.se) == pytest.approx(
            (np.mean(singles), np.std(singles, ddof=1) / 3**0.5)
        )
    apart = [[shapely.LineString([(0, 0), (4, 3)])], [shapely.LineString([(4, 3), (8, 6)])]]
    result = vh.density(apart, bandwidth=1)
    assert result["mean_density"].value == pytest.approx(5 / 48)
    assert "around all copies" in result.warnings[0]


def test_one_point_pattern_gets_the_gaussian_unless_an_estimator_is_named():
    pattern = partial(
        vh.density, np.array([[5.0, 5.0]]), window=(0, 10, 0, 10), bandwidth=0.5, probe=(5, 5)
    )
    assert pattern()["density"].value == pytest.approx(2 / np.pi, rel=1e-5)
    assert pattern(estimator="natural")["density"].value == pytest.approx(4 / np.pi)
    assert pattern(estimator="kernel")["density"].value == pytest.approx(8 / np.pi)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"estimator": "kernal"}, "Did you mean 'kernel'"),
        ({"bandwidth": "diggle"}, "one point pattern"),
        ({"bandwidth": -1}, "above 0"),
        ({"bandwidth": "optimal"}, "known model"),
        ({"probe": (12, 15)}, "in a hole"),
        ({"probe": (1, 2, 3)}, "Give X,Y"),
        ({"estimator": "natural", "kernel": "epanechnikov"}, "does not apply"),
        ({"average": 3}, "does not apply"),
        ({"resolution": 1}, "no map"),
        ({"copies": 5}, "one model file"),
        ({"correction": "diggle"}, "points, lines and surfaces"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(vh.InputError, match=message):
        vh.density(polygons(), **options)


def test_unlike_copies_are_refused():
    with pytest.raises(vh.InputError, match="one kind"):
        vh.density([lines(), polygons()])
    with pytest.raises(vh.InputError, match="window"):
        vh.density([lines(), vh.models.Segments(1, 1).sample((5, 5))])


def test_command_on_a_model_file(tmp_path):
    (tmp_path / "model.toml").write_text(
        'model = "segments"\nsize = [1, 1]\nangle = 0\n'
        "intensity = { scale = 700, powers = [2, 0] }\n"
        'length = { law = "uniform", low = 0, high = 0.2 }\n'
    )
    options = (
        "--copies 100 --estimator natural --bandwidth pointwise --probe 0.5,0.5 --probe 0.7,0.5"
    )
    found = run_json("density", tmp_path / "model.toml", *options.split())["estimates"]
    assert found["bandwidth"]["value"] == pytest.approx(0.142457, abs=1e-6)
    assert abs(found["density"]["value"] - 13.655) < 3.5 * found["density"]["se"]
    assert found["density.2"]["value"] > found["density"]["value"]
