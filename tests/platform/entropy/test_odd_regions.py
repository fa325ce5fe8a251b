"""Maps of local entropy, the regions that they flag, and pictures."""

from functools import partial

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
import rasterio
import shapely
from scipy import stats

import vanhove as vh
from support import assert_tiling_invariant, run
from vanhove_estimators.entropy.manifolds import NAMES

PLANTED = [[10, 20, 20, 30], [20, 30, 20, 30]]


def fibres(intensity=1, **fault):
    region = {"bounds": [10, 30, 20, 30], **fault} if fault else None
    return vh.models.MarkedPoisson(
        intensity, manifold="axis3", law="watson", kappa=5, region=region
    )


@pytest.mark.parametrize(
    ("fault", "test"), [({"law": "uniform"}, "entropy"), ({"mean": [1, 0, 0]}, "cross_entropy")]
)
def test_planted_regions_are_found(fault, test):
    regions = vh.entropy(fibres(**fault).sample((50, 50), seed=1), local=10).details["regions"]
    assert [region["bounds"] for region in regions] == PLANTED
    assert all(test in region["by"] for region in regions)


def test_a_fault_does_not_make_full_regions_look_odd():
    source = fibres(12, mean=[1, 0, 0]).sample((40, 30), seed=1)
    regions = vh.entropy(source, local=10, control="fdr").details["regions"]
    assert [(region["bounds"], region["by"]) for region in regions] == [
        (bounds, ["cross_entropy"]) for bounds in PLANTED
    ]


def test_false_alarms_stay_at_the_level():
    runs, level = 100, 0.2
    samples = (fibres().sample((20, 20), replicate=r) for r in range(runs))
    alarms = sum(bool(vh.entropy(s, local=5, level=level).details["regions"]) for s in samples)
    low, high = stats.binom.interval(0.995, runs, level)
    assert low <= alarms <= high


def test_each_region_has_the_entropy_of_its_own_marks():
    table = fibres().sample((30, 20), seed=2).to_pandas()
    options = {"marks": "ux,uy,uz", "manifold": "axis3", "bandwidth": 0.5}
    result = vh.entropy(table, window=(0, 30, 0, 20), local=10, **options)
    for (row, column), part in table.groupby([table.y // 10, table.x // 10]):
        alone = vh.entropy(part, **options)["entropy"].value
        assert result["local_entropy"].local[int(row), int(column)] == pytest.approx(alone)


def test_tiling_changes_no_region():
    window = shapely.box(0, 0, 43, 35).difference(shapely.box(31, 1, 40.5, 10.5))
    table = fibres(0.5, law="uniform").sample((43, 35), seed=1).to_pandas()
    source = vh.open(table, window=window, outside="drop")
    analysis = partial(vh.entropy, source, "ux,uy,uz", "axis3", local=10, level=0.2)
    whole = assert_tiling_invariant(analysis, [(17, 23)]).details["regions"]
    tiled = analysis(tile=7).details["regions"]
    assert len(whole) >= 2
    pd.testing.assert_frame_equal(pd.DataFrame(tiled), pd.DataFrame(whole), rtol=1e-9)


def test_identical_marks_flag_nothing():
    table = fibres().sample((20, 20)).to_pandas().assign(angle=0.3)
    assert not vh.entropy(table, "angle", "axis2", local=5, bandwidth=0.2).details["regions"]


def test_maps_and_tables_from_a_model_file(tmp_path):
    (model := tmp_path / "fibres.toml").write_text(
        'model = "marked_poisson"\nsize = [50, 40]\nintensity = 1\nmanifold = "axis3"\n'
        'law = "watson"\nkappa = 5\nregion = { bounds = [10, 30, 20, 30], law = "uniform" }\n'
    )
    done = run("entropy", model, "--local", 10, "-o", tmp_path / "regions.csv")
    assert "10,20,20,30" in done.stdout, done.stderr
    table = pd.read_csv(tmp_path / "regions.csv")
    assert table[table.flagged][["x0", "x1", "y0", "y1"]].to_numpy().tolist() == PLANTED
    vh.entropy(model, local=10, output=tmp_path / "regions.tif")
    with rasterio.open(tmp_path / "regions.tif") as image:
        sampled = np.array(list(image.sample(zip(table.x0 + 5, table.y0 + 5, strict=True))))
        np.testing.assert_allclose(sampled, table[list(image.descriptions)].astype(float))
    with pytest.raises(vh.InputError, match="exists"):
        vh.entropy(model, local=10, output=tmp_path / "regions.tif")


@pytest.mark.parametrize("manifold", NAMES)
def test_pictures(manifold):
    source = vh.models.MarkedPoisson(0.5, manifold=manifold).sample((8, 8, 8))
    figure = vh.entropy(source, local=4).plot()
    titles = [ax.get_title() for ax in figure.axes if ax.get_title()]
    plt.close(figure)
    assert len(titles) == 3
    assert titles[1].startswith("entropy of regions, z from")


def test_the_rose_points_along_the_marks_and_keeps_areas():
    model = vh.models.MarkedPoisson(1, manifold="circle", law="von_mises", kappa=4, mean=[0, -1])
    figure = vh.entropy(model.sample((40, 40))).plot()
    rose = shapely.Polygon(figure.axes[0].patches[0].get_xy()).buffer(0)
    plt.close(figure)
    assert rose.area == pytest.approx(np.pi, rel=0.01)
    assert rose.centroid.y < -10 * abs(rose.centroid.x)
