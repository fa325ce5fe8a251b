"""Tables, layers and model files as people save them."""

import gzip

import geopandas
import numpy as np
import openpyxl
import pandas as pd
import pyproj
import pytest
import shapely

import vanhove as vh
from masks import write_geotiff

CLEAN = "x,y,h\n1.5,2.25,-3\n0.1,7,0.001\n9.75,0.3,12\n"
EXPECTED = pd.DataFrame({"x": [1.5, 0.1, 9.75], "y": [2.25, 7, 0.3], "h": [-3, 0.001, 12]})
WINDOW = (0, 10, 0, 10)
EUROPEAN = CLEAN.replace(",", ";").replace(".", ",")

SAVED = {
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16": CLEAN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "UTF-16 without a mark": CLEAN.encode("utf-16-be"),
    "code page": ("Forêt, relevé n° 3\n" + CLEAN).encode("cp1252"),
    "decimal commas": EUROPEAN,
    "decimal commas and tabs": EUROPEAN.replace(";", "\t"),
    "semicolons": CLEAN.replace(",", ";"),
    "separator line": "sep=;\n" + EUROPEAN,
    "spaces": " " + CLEAN.replace(",", "   ").replace("\n", " \n "),
    "spaces after commas": CLEAN.replace(",", " , "),
    "letter case": CLEAN.replace("x,y,h", " X ,Y, H"),
    "quoted": "\n".join('"' + line.replace(",", '","') + '"' for line in CLEAN.split()),
    "title rows": "Plot 7,,\nSurveyed in,2021,\n,,\n" + CLEAN,
    "empty rows": CLEAN.replace("\n", "\n\n,,\n"),
    "empty columns": CLEAN.replace("\n", ",,\n"),
    "remarks": "# by hand\n# x y h\n" + CLEAN[6:].replace(",", " ").replace("\n", "\n# ok\n"),
    "ids like remarks": "id,x,y,h\n#1,1.5,2.25,-3\n#B2,0.1,7,0.001\n#3,9.75,0.3,12\n",
    "old Mac": CLEAN.replace("\n", "\r"),
    "no last line end": CLEAN.strip(),
    "typeset minus": CLEAN.replace("-", "\u2212"),
    "quoted decimal commas": "\n".join(f'"{line}"' for line in EUROPEAN.split()).replace(
        ";", '","'
    ),
    "decimal commas and spaces": EUROPEAN.replace(";", " "),
    "titles with numbers": "Size,10,10\nCorner,0,0\n" + CLEAN,
    "a long preamble": "# a note\n" * 250 + CLEAN,
    "no-break spaces": CLEAN.replace("x,y,h", "x\u00a0,y,\u00a0h").encode("cp1252"),
    "units": CLEAN.replace("x,y,h", "X (m),Y [m],h (m)"),
    "long remarks": CLEAN.replace("\n0.1", "\n# plot 2, of 3, by A, B, and C\n0.1"),
    "a column named #": "#,x,y,h\na,1.5,2.25,-3\nb,0.1,7,0.001\nc,9.75,0.3,12\n",
    "R's write.table": '"x" "y" "h"\n"a" 1.5 2.25 -3\n"b" 0.1 7 0.001\n"c" 9.75 0.3 12\n',
    "labels with points": "plot;x;y;h\n1.1a;1,5;2,25;-3\n1.2b;0,1;7;0,001\nc;9,75;0,3;12\n",
    "words in brackets": CLEAN.replace("x,y", "X (Easting),Y (Northing)"),
    "a row commented out": CLEAN + "# 3,4,5\n",
    "a note of two lines": 'x,y,h,note\n1.5,2.25,-3,"oak,\n3 stems"\n0.1,7,0.001,\n9.75,0.3,12,\n',
    "a column of text": 'x,name,y,h\n1.5,"oak, old",2.25,-3\n0.1,é,7,0.001\n9.75,,0.3,12\n',
}


def opened(tmp_path, content, name="points.csv", **options):
    (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return vh.open(tmp_path / name, **{"window": WINDOW, **options})


@pytest.mark.parametrize("form", SAVED)
def test_text_in_any_dialect(tmp_path, form):
    pd.testing.assert_frame_equal(
        opened(tmp_path, SAVED[form]).to_pandas(), EXPECTED, check_exact=True
    )


def test_other_containers(tmp_path):
    EXPECTED.to_parquet(tmp_path / "points.parquet")
    EXPECTED.rename(columns=str.upper).to_excel(
        tmp_path / "points.xlsx", index=False, startrow=3, startcol=1
    )
    (tmp_path / "points.csv.gz").write_bytes(gzip.compress(CLEAN.encode()))
    layer = geopandas.GeoDataFrame(
        EXPECTED[["h"]], geometry=shapely.points(EXPECTED[["x", "y"]]), crs=32631
    )
    layer.to_file(tmp_path / "points.gpkg")
    layer.to_file(tmp_path / "points.shp")
    layer.to_parquet(tmp_path / "geo.parquet")
    files = [
        path
        for path in tmp_path.iterdir()
        if path.suffix in (".parquet", ".xlsx", ".gz", ".gpkg", ".shp")
    ]
    assert len(files) == 6
    for data in (
        *files,
        EXPECTED,
        layer,
        EXPECTED.to_dict("list"),
        EXPECTED.to_records(index=False),
    ):
        pd.testing.assert_frame_equal(vh.open(data, window=WINDOW).to_pandas(), EXPECTED)
    named = vh.open(EXPECTED.to_numpy(), columns="x,y,h", window=WINDOW)
    pd.testing.assert_frame_equal(named.to_pandas(), EXPECTED)


def test_every_digit_is_kept(tmp_path):
    table = pd.DataFrame(np.random.default_rng(0).random((500, 2)) * 10, columns=["x", "y"])
    for text in (table.to_csv(index=False), table.to_csv(index=False, header=False) + "# end\n"):
        pd.testing.assert_frame_equal(opened(tmp_path, text).to_pandas(), table, check_exact=True)


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        ("", {}, "holds no table"),
        ("a,b\n1,2\n", {}, "no columns x and y, only a, b"),
        ("x,y,X\n1,2,3\n", {}, "two columns named 'x'"),
        ("1 2 3\n4 5 6\n", {}, "3 columns and no header"),
        ("1 2 3\n4 5 6\n", {"columns": "x,y"}, "--columns names 2"),
        ("x,y\n1,2\n3,\n4,n/a\n5,6\n", {}, "rows 2, 3,"),
        ('Plot\n\nx,y,a\n1,2,"b\nc"\n\n# d\n3,?,e\n', {}, "row 2,.*line 8 of the file"),
        ("x,y\n,2\n3,4\n5,6\n", {}, "row 1,"),
        ("x,y\n#N/A,2\n3,4\n#DIV/0!,#DIV/0!\n5,6\n", {}, "rows 1, 3,"),
        ("x,y\n1,2\nNaN,NaN\n5,6\n", {}, "row 2,"),
        ("x,y\nm,m\n1,2\n5,6\n", {}, "row 1,"),
        ("x,y\noak,2\n3,4\n5,6\n", {}, "row 1,"),
        (",2\n3,4\n5,6\n", {}, "row 1,"),
        ("x,y\n1,2\n3,4\n5,6,7\n", {}, "Row 3.*more than the 2 fields"),
        ("x,y\n1,2\n3,4\n5,6,7,8\n", {}, "line 4"),
        ("x,y\n1,5,2,5\n3,5,4,5\n", {}, "Line 2.*point for decimals"),
        ("x;y\n1,5;2,5\n1.234;2,5\n3,5;4,5\n", {}, "row 2,"),
        ("x\ty\n5\t2\n1,234\t7\n", {}, "Line 3.*1,234, which may be 1234 or 1 point 234"),
        ("x;y\n2;2.184\n3;2.011\n", {}, "Line 2.*2.184, which may be"),
        ("0,1\n0.5,2.5\n1.5,3.5\n", {}, "as pandas numbers them"),
        ("id,x,y\n1,1,2\n2,3,4\nMean,2,3\n", {}, "Line 4.*'mean'"),
        ('a\tx\ty\noak\t1\t2\n"\t3\t4\n"\t5\t6\n', {}, "Row 2.*opens a quote"),
        ("x;y\n5;2\n1.234;7\n", {}, "Line 3.*1.234, which may be"),
        ('x,y\n"1,234",2\n5,6\n', {}, "Line 2.*1,234, which may be"),
        ('x\ty\tname\n1\t2\toak\n3\t4\t"\n5\t6\t"\n7\t8\tash\n', {}, "Row 2.*opens a quote"),
        ("id,x,y\na,1,2\n# 57,3,4\nb,5,6\n", {}, "Line 3.*like a remark"),
        ("id,x,y\n% a,1,2\n% b,3,4\n", {}, "Line 2.*like a remark"),
        ("1,2\n3,4,5\n6,7,8\n", {"columns": "h,x,y"}, "row 1,"),
        ("n/a,n/a\n3,4\n6,7\n", {"columns": "x,y"}, "row 1,"),
        ("x (m),y (km)\n1,2\n", {}, "'y \\(km\\)'.*not in m"),
        (gzip.compress(CLEAN.encode() * 99)[:-20], {"name": "a.csv.gz"}, "truncated or damaged"),
        (b"\x1f\x8b\x08" + bytes(99), {"name": "a.csv.gz"}, "truncated or damaged"),
        ("x,y\n1,2\n30,4\n5,-6\n", {}, "outside the window.*rows 2, 3.*--outside drop"),
        ("x,y,z\n1,2,3\n", {}, "3 coordinates, and the window has 2"),
        ("x,y\n1,2\n", {"window": None}, "--window"),
        ("x,y\n1,2\n", {"phase": 1}, "phase does not apply to points"),
    ],
)
def test_unclear_tables_name_the_cause(tmp_path, content, options, message):
    with pytest.raises(vh.InputError, match=message):
        opened(tmp_path, content, **options)


@pytest.mark.parametrize(
    "rows",
    [
        '"512,345.5","4,123,456"\n"1,200",7',
        "512.345,5;4.123.456\n1.200;7",
        "512 345,5;4\u00a0123\u00a0456\n1 200;7",
        "512'345.5\t4'123'456\n1'200\t7",
        "512,345.5\t4,123,456\n1,200\t7",
    ],
)
def test_thousands_that_cannot_be_decimals(tmp_path, rows):
    source = opened(tmp_path, rows, window=(0, 1e7, 0, 1e7))
    assert source.to_pandas().to_numpy().tolist() == [[512345.5, 4123456], [1200, 7]]


@pytest.mark.parametrize(
    "rows", ["1,234;2,345\n5;6", "1.234;2.345\n5.000;6.000", "1.234,2.345\n5,6"]
)
def test_three_decimals_are_no_thousands_where_the_delimiter_tells(tmp_path, rows):
    assert opened(tmp_path, rows).to_pandas().to_numpy().tolist() == [[1.234, 2.345], [5, 6]]


def workbook(path, rows):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    book.save(path)
    return path


def test_cells_of_a_workbook(tmp_path):
    rows = [["x", "y", "h"], ["1,5", "2,25", -3], [" ", None], [0.1, 7, "0,001"], [9.75, 0.3, 12]]
    pasted = vh.open(workbook(tmp_path / "pasted.xlsx", rows), window=WINDOW)
    pd.testing.assert_frame_equal(pasted.to_pandas(), EXPECTED)
    failed = workbook(tmp_path / "failed.xlsx", [["x", "y"], [1, 2], ["#N/A", "#N/A"], [3, 4]])
    with pytest.raises(vh.InputError, match=r"row 2,.*line 3 of"):
        vh.open(failed)


def test_a_column_of_unreadable_numbers_is_not_passed_over(tmp_path):
    uncomputed = [["x", "y", "radius"], [1, 2, "=A2/2"], [3, 4, "=A3/2"]]
    for source in (
        opened(tmp_path, "x,y,radius\n1,2,0.5 m\n3,4,1 m\n"),
        vh.open(workbook(tmp_path / "formulas.xlsx", uncomputed), window=WINDOW),
    ):
        with pytest.raises(vh.InputError, match=r"radius.*rows 1, 2"):
            vh.cells(source)


def test_a_thousand_may_come_late(tmp_path):
    source = opened(tmp_path, "x,y\n" + "1.5,2.5\n" * 999 + '"1,002.5",7', window=(0, 2e3, 0, 9))
    assert source.to_pandas().x.max() == 1002.5


def test_columns_of_other_types_are_no_marks():
    others = {
        "species": pd.Categorical(list("aba")),
        "size": pd.cut([1, 2, 3], 2),
        "age": pd.to_timedelta([1, 2, 3], unit="D"),
    }
    source = vh.open(EXPECTED.assign(**others), window=WINDOW)
    pd.testing.assert_frame_equal(source.to_pandas(), EXPECTED)


def test_headings_give_the_unit(tmp_path):
    source = opened(tmp_path, "x (µm),y (µm),radius (µm),mass (g)\n1,2,3,4\n")
    assert (source.window.unit, source.marks) == ("µm", ("radius", "mass (g)"))


def test_altitudes_are_ignored_in_a_planar_window():
    source = vh.open(shapely.points([[1, 2, 310], [3, 4, 315]]), window=WINDOW)
    assert source.to_pandas().to_numpy().tolist() == [[1, 2], [3, 4]]
    assert "heights" in source.warnings[0]


def test_windows_that_are_guessed_or_leave_points_out_draw_a_warning(tmp_path):
    assert "bounding box 0.1,9.75,0.3,7" in opened(tmp_path, CLEAN, window=None).warnings[0]
    some = opened(tmp_path, CLEAN, window=(0, 5, 0, 10), outside="drop")
    assert "1 of 3 points lie outside the window and are left out: row 3" in some.warnings[0]
    assert len(opened(tmp_path, "x,y\n").to_pandas()) == 0


def test_degrees_become_metres(tmp_path):
    source = opened(tmp_path, "lon,lat\n10.0,60.0\n10.3,60.1\n", window=(9.9, 10.4, 59.9, 60.2))
    geod = pyproj.Geod(ellps="WGS84")
    distance = np.linalg.norm(np.diff(source.to_pandas().to_numpy(), axis=0))
    assert distance == pytest.approx(geod.inv(10, 60, 10.3, 60.1)[2], rel=1e-5)
    area = geod.geometry_area_perimeter(shapely.box(9.9, 59.9, 10.4, 60.2).segmentize(0.01))[0]
    assert (source.window.volume, source.window.unit) == (pytest.approx(area, rel=1e-5), "m")


def test_a_mask_can_be_the_window(tmp_path):
    mask = np.ones((10, 10), np.uint8)
    mask[2:5, 3:7] = 0
    points = np.array([[500_010.0, 3_999_990], [500_130, 3_999_900]])
    source = vh.open(points, window=write_geotiff(tmp_path / "plot.tif", mask), outside="drop")
    assert source.window.volume == 88 * 900
    assert source.to_pandas().x.tolist() == [500_010]


def test_layers_must_be_named_among_several(tmp_path):
    for name in ("oaks", "pines"):
        geopandas.GeoSeries(shapely.points([[1, 2], [3, 5]]), crs=32631).to_file(
            tmp_path / "trees.gpkg", layer=name
        )
    with pytest.raises(vh.InputError, match=r"oaks, pines.*--layer"):
        vh.open(tmp_path / "trees.gpkg")
    with pytest.raises(vh.InputError, match="Did you mean 'pines'"):
        vh.open(tmp_path / "trees.gpkg", layer="pine")
    assert vh.info(tmp_path / "trees.gpkg", layer="oaks")["points"] == 2


MODEL = 'model = "boolean"\nsize = [90, 60]\nseed = 1\nintensity = 0.01\nradius = 4.5  # é\n'


@pytest.mark.parametrize(
    "content",
    [
        MODEL.encode("utf-8-sig"),
        MODEL.replace("\n", "\r\n").encode("utf-16"),
        MODEL.encode("cp1252"),
        MODEL.replace("\n", "\r").encode(),
        MODEL.title().encode(),
    ],
)
def test_model_files_as_windows_saves_them(tmp_path, content):
    expected = vh.models.Boolean(0.01, 4.5).sample((90, 60), 1).to_numpy()
    source = opened(tmp_path, content, "model.toml", window=None)
    np.testing.assert_array_equal(source.to_numpy(), expected)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("intensity", "intensty", "Did you mean 'intensity'"),
        ('"boolean"', '"bolean"', "Did you mean 'boolean'"),
        ("4.5", "4,5", "line 5.*a point in decimals"),
        ("4.5", '"4.5"', "Give a finite number"),
        ("size = [90, 60]", "", "lacks the key 'size'"),
        ('model = "boolean"', "", "names no model"),
        ("seed = 1", "seed = -1", "seed is -1"),
    ],
)
def test_mistakes_in_a_model_file(tmp_path, old, new, message):
    with pytest.raises(vh.InputError, match=message):
        opened(tmp_path, MODEL.replace(old, new), "model.toml", window=None)
