"""Frames in every form, their measurement, and the model that simulates them."""

import pickle

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import rasterio
import shapely
import tifffile
import xarray as xr
from rasterio import features

import vanhove as vh
from support import assert_same_result, assert_tiling_invariant, reference
from vanhove.readers.geometry import shapes
from vanhove.readers.series.frames import open_frames
from vanhove.readers.series.times import times_in_names, times_of
from vanhove_estimators.poisson import PoissonProcess, random_key

REGRESSION = {"count_lags": 0, "intensity_lags": 0}
MODEL = vh.models.BooleanSeries(-7.0, 0.3, radius=5)
YEARS = list(range(2001, 2013))
PLACE = rasterio.Affine(1, 0, 500_000, 0, -1, 96)


@pytest.fixture(scope="module")
def stack():
    return np.array([frame.to_numpy() for frame in MODEL.sample((130, 96), frames=12)], np.uint8)


@pytest.fixture(scope="module")
def expected(stack):
    return vh.fit.series(stack, times=YEARS)


def write_tiff(path, bands, transform=PLACE, names=None, **profile):
    shape = dict(zip(("count", "height", "width"), bands.shape, strict=True))
    with rasterio.open(path, "w", dtype="uint8", transform=transform, **shape, **profile) as image:
        image.write(bands)
        if names:
            image.descriptions = names
    return path


def labelled(stack):
    coordinates = {
        "time": pd.to_datetime([f"{y}-06-30" for y in YEARS]),
        "y": np.arange(96.0),
        "x": np.arange(130.0),
    }
    return xr.DataArray(stack, coordinates, ("time", "y", "x"), name="damage")


def saved(path, write):
    write(path)
    return path


FORMS = {
    "bands": lambda s, d: write_tiff(d / "a.tif", s, names=[f"cover_{y}" for y in YEARS]),
    "bands out of order": lambda s, d: write_tiff(
        d / "a.tif", s[::-1], names=[str(y) for y in YEARS[::-1]], interleave="band"
    ),
    "files": lambda s, d: [
        write_tiff(d / f"v2_{y}.tif", f[None]) for y, f in zip(YEARS, s, strict=True)
    ][::-1],
    "xarray": lambda s, d: labelled(s).transpose("x", "time", "y").chunk(time=1),
    "zarr": lambda s, d: saved(d / "a.zarr", lambda p: labelled(s).to_zarr(p, consolidated=False)),
    "netcdf 4": lambda s, d: saved(
        d / "a.nc", lambda p: labelled(s).to_netcdf(p, engine="h5netcdf")
    ),
    "netcdf 3": lambda s, d: saved(d / "a.nc", lambda p: labelled(s).to_netcdf(p, engine="scipy")),
}
UNDATED = {
    "folder": lambda s, d: [np.save(d / f"f{i}.npy", f) for i, f in enumerate(s)] and d,
    "arrays": lambda s, d: list(s),
    "npy": lambda s, d: saved(d / "a.npy", lambda p: np.save(p, s)),
    "pages": lambda s, d: saved(d / "a.tif", lambda p: tifffile.imwrite(p, s)),
    "stores": lambda s, d: [
        saved(d / f"{i}.zarr", lambda p, f=f: vh.tile(f, p)) for i, f in enumerate(s)
    ],
}


@pytest.mark.parametrize("form", [*FORMS, *UNDATED])
def test_every_form_gives_one_fit(form, stack, expected, tmp_path):
    data = (FORMS | UNDATED)[form](stack, tmp_path)
    found = vh.fit.series(pickle.loads(pickle.dumps(open_frames(data, {}))))
    assert found["intensity"].x.tolist() == (YEARS if form in FORMS else list(range(1, 13)))
    np.testing.assert_allclose(found["coverage"].value, stack.mean((1, 2)), rtol=1e-12)
    assert_same_result(found, expected)


def fitter(data, **options):
    """A fit for any tiling, which reports the tiles of one frame."""

    def fit(tile=None):
        found = vh.fit.series(data, tile=tile, **options)
        found.run["tiles"] //= found.run["frames"]
        return found

    return fit


def test_tiling_changes_nothing(stack):
    holed = stack[:6].copy()
    holed[1, 30:60, 20:70] = holed[4, :, 100:] = 9
    assert_tiling_invariant(fitter(holed, nodata=9), [(50, 37), 21])


def test_each_frame_has_its_own_exposure():
    frames = vh.models.BooleanSeries(np.log(2e-3), radius=8).sample((640, 400), frames=40)
    pixels = np.array([frame.to_numpy() for frame in frames], np.uint8)
    pixels[::2, :, 250:] = 9
    halved = {"time": range(1, 42), "halved": [1, 0] * 20 + [1]}
    fit = vh.fit.series(pixels, nodata=9, covariates=halved, **REGRESSION)
    for name, truth in {
        "beta0": np.log(2e-3),
        "eta_halved": 0,
        "radius": 8,
        "radius_mean": 8,
    }.items():
        assert abs(fit[name].value - truth) < 3 * fit[name].se < 0.03 * max(abs(truth), 2)


@pytest.mark.parametrize("phase", [None, 2])
def test_empty_full_and_absent_frames(stack, phase):
    coded = stack + 1
    coded[0], coded[5], coded[8] = 1, 2, 9
    fit = vh.fit.series(coded, nodata=9, phase=phase, times=YEARS)
    np.testing.assert_array_equal(fit["intensity"].value[[0, 5, 8]], [0, np.nan, np.nan])
    assert fit.counts["frames"] == 10
    for words in ("2001) are empty", "2006) are full", "2009) are missing"):
        assert any(words in warning for warning in fit.warnings)


def test_what_is_no_series_is_refused(stack, tmp_path):
    first = write_tiff(tmp_path / "a.tif", stack[:1])
    others = {
        "shape": write_tiff(tmp_path / "b.tif", stack[:1, 1:]),
        "origin": write_tiff(tmp_path / "c.tif", stack[:1], PLACE @ PLACE.translation(0.5, 0)),
        "pixel size": write_tiff(tmp_path / "d.tif", stack[:1], PLACE @ PLACE.scale(2)),
        "CRS": write_tiff(tmp_path / "e.tif", stack[:1], crs="EPSG:32633"),
    }
    for difference, other in others.items():
        with pytest.raises(
            vh.InputError, match=f"different grids: .*{other.name}.* in {difference}"
        ):
            vh.fit.series([first, other])
    for data, options, message in [
        (first, {}, "one frame"),
        (stack, {"phase": 7}, "No frame shows"),
        (stack, {"times": "1:5"}, "5 values for 12 frames"),
        (stack * np.arange(12, dtype=np.uint8)[:, None, None], {}, "more than two values"),
    ]:
        with pytest.raises(vh.InputError, match=message):
            vh.fit.series(data, **options)


def test_grains_that_persist_draw_a_warning(stack):
    assert "persist" in vh.fit.series(stack[[0] * 12], **REGRESSION).warnings[0]


def test_a_lost_file_is_noticed(stack, tmp_path):
    for year, frame in zip(YEARS, stack, strict=True):
        if year != 2005:
            np.save(tmp_path / f"year{year}.npy", frame)
            np.save(tmp_path / f"step{year - 2000}.npy", frame)
    assert "2005) are missing" in vh.fit.series(tmp_path / "year*").warnings[0]
    assert "skip from" in vh.fit.series(tmp_path / "step*").warnings[0]


def test_times_in_names_and_dates():
    assert times_in_names(["a_2024_1999.tif", "a_2024_2000.tif"]).values.tolist() == [1999, 2000]
    assert times_in_names(["s_20200105.tif", "s_20200112.tif"]).label(1) == "2020-01-12"
    assert times_in_names(["f1.tif", "f2000.tif"]) is None
    months = times_of(["2020-01-31", "2020-02-29", "2020-03-31"], "dates")
    assert np.diff(months.values).tolist() == [1, 1]
    assert times_of(["2020-03-01"], "dates", months).values[0] == months.values[2]


def test_pixels_that_hold_their_year():
    path = reference("series/hansen_lossyear_4326.tif")
    fit = vh.fit.series(path, time="values", times="1:23")
    with rasterio.open(path) as image:
        years = image.read(1)
    shares = [(years == year).mean() for year in range(1, 24)]
    np.testing.assert_allclose(fit["coverage"].value, shares, rtol=1e-3)


@pytest.fixture(scope="module")
def discs():
    rng = np.random.default_rng(0)
    year = np.repeat(YEARS, rng.poisson(60 * 1.2**2, 12))
    centres = shapely.points(rng.uniform(-0.1, 1.1, (len(year), 2)))
    return gpd.GeoDataFrame({"Year": year}, geometry=shapely.buffer(centres, 0.05, quad_segs=4))


def test_polygons_are_measured_exactly(discs, monkeypatch):
    fit = fitter(discs, window=(0, 1, 0, 1), **REGRESSION)
    whole = assert_tiling_invariant(fit, [0.61])
    areas = discs.dissolve("Year").intersection(shapely.box(0, 0, 1, 1)).area
    np.testing.assert_allclose(whole["coverage"].value, areas, rtol=1e-9)
    assert abs(whole["beta0"].value - np.log(60)) < 3 * whole["beta0"].se
    monkeypatch.setattr(shapes, "IN_MEMORY", 100)
    assert_same_result(fit(), whole)


def test_a_year_without_polygons_is_missing_unless_it_is_stated(discs):
    some, window = discs[discs["Year"] != 2004], (0, 1, 0, 1)
    assert np.isnan(vh.fit.series(some, window=window)["intensity"].value[3])
    assert vh.fit.series(some, window=window, times="2001:2012")["intensity"].value[3] == 0


def test_polygons_traced_from_pixels_are_measured_as_those_pixels(stack, expected):
    rows = [
        (year, shapely.geometry.shape(outline))
        for year, frame in zip(YEARS, stack, strict=True)
        for outline, _ in features.shapes(frame, mask=frame > 0)
    ]
    layer = gpd.GeoDataFrame(rows, columns=["time", "geometry"])
    found = vh.fit.series(layer, window=(0, 130, 0, 96))
    np.testing.assert_allclose(found["intensity"].value, expected["intensity"].value)


def test_the_model_follows_its_recursion_and_extends_itself():
    model = vh.models.BooleanSeries(2.0, [0.4, 0.1], -0.3, eta=0.5, radius=0.02, initial=9)
    long, short = (
        model.sample((2, 1), 3, frames=n, pixel_size=h) for n, h in [(9, 0.01), (5, 0.02)]
    )
    np.testing.assert_array_equal(long.intensity[:5], short.intensity)
    germs = [
        len(PoissonProcess(value, random_key(long._key, t)).points((0, 0), (1, 2))[0])
        for t, value in enumerate(long.intensity)
    ]
    nu, z, x = np.log(long.intensity), np.log1p(germs), long.covariates["x"]
    np.testing.assert_allclose(
        nu[2:], 2 + 0.4 * z[1:-1] + 0.1 * z[:-2] - 0.3 * nu[1:-1] + 0.5 * x[2:-1]
    )
    with pytest.raises(vh.InputError, match="not stable"):
        vh.models.BooleanSeries(1, 0.6, 0.5, radius=1)


@pytest.mark.parametrize(
    ("beta0", "radius", "names"),
    [
        (1.7, 0.01, ["radius"]),
        (-0.5, {"law": "uniform", "low": 0, "high": 0.1}, ["radius_low", "radius_high"]),
    ],
)
def test_schemes_three_and_one_are_recovered_from_masks(beta0, radius, names):
    model = vh.models.BooleanSeries(beta0, 0.65, -0.5, eta=0.5, radius=radius)
    fit = vh.fit.series(model.sample((1, 1), frames=1500, pixel_size=1 / 256))
    for name in ["beta0", "beta1", "alpha1", "eta_x", *names]:
        assert abs(fit[name].value - fit.truth[name]) < 3 * fit[name].se
    assert all(fit[name].se < 0.0015 for name in names)


def test_the_bootstrap_restores_the_feedback_in_masks():
    model = vh.models.BooleanSeries(3.66, 0.65, -0.5, eta=0.5, radius=0.04)
    fit = vh.fit.series(model.sample((1, 1), frames=2000, pixel_size=1 / 256), bootstrap=15)
    assert abs(fit["beta1"].value - 0.65) < 3 * fit["beta1"].se < 0.2
    assert fit["beta1.uncorrected"].ci[1] < 0.5
    assert fit.run["test_width"] <= 6  # frames that differ in intensity must not widen it


@pytest.mark.parametrize("suffix", ["tif", "zarr", "npy"])
def test_a_model_file_is_written_and_read_back(suffix, tmp_path):
    keys = "beta0 = -7\nbeta1 = 0.3\neta = 0.5\nradius = 5\nsize = [130, 96]\nframes = 12\nseed = 2"
    (model := tmp_path / "m.toml").write_text(f'model = "series"\n{keys}')
    vh.simulate(model, output := tmp_path / f"out.{suffix}")
    found = vh.fit.series(output, covariates=tmp_path / "out.covariates.csv")
    assert_same_result(found, vh.fit.series(model))
    with pytest.raises(vh.InputError, match="exists"):
        vh.simulate(model, output)


def test_the_forecast_mask_has_the_grid_holes_and_coverage_of_the_forecast(stack, tmp_path):
    holed = stack.copy()
    holed[-1, :10] = 9
    path = write_tiff(tmp_path / "a.tif", holed, crs="EPSG:32633", nodata=9)
    fit = vh.fit.series(path, steps=60, output=tmp_path / "ahead.tif", **REGRESSION)
    with rasterio.open(tmp_path / "ahead.tif") as image:
        assert (image.transform, image.crs.to_epsg(), image.count) == (PLACE, 32633, 60)
        ahead = image.read(masked=True)
    assert ahead.mask[:, :10].all()
    shares = ahead[:, 10:].filled(9).mean((1, 2))
    assert abs(shares.mean() - fit["forecast_coverage"].value) < 3 * shares.std() / np.sqrt(60)


def test_a_rerun_resumes_from_its_checkpoint(stack, expected, tmp_path):
    first, second = (vh.fit.series(stack, times=YEARS, checkpoint=tmp_path / "c") for _ in range(2))
    assert (first.run["tiles_reused"], second.run["tiles_reused"]) == (0, 12)
    assert_same_result(second, expected)
