"""Results as the JSON that `--json` prints. A saved one also has its maps, replicates and rows."""

from __future__ import annotations

import json
import math
from collections.abc import Mapping
from dataclasses import fields
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from vanhove.readers.text import decode
from vanhove.results.content import Content
from vanhove.results.table import ResultTable
from vanhove.version import __version__
from vanhove.writers.outputs import Output, PathLike
from vanhove_estimators.estimates import Curve, Estimate
from vanhove_tiling.errors import InputError

JSON_FORMAT = 1
MAX_SAVED_ROWS = 10**6


def as_dict(result: Content) -> dict[str, Any]:
    table = result._table
    content = {
        "format": JSON_FORMAT,
        "version": __version__,
        "estimates": {name: _fields(found) for name, found in result.estimates.items()},
        "curves": {name: _fields(found) for name, found in result.curves.items()},
        "counts": result.counts,
        "window": result.window,
        "warnings": result.warnings,
        "run": result.run,
        **({"truth": result.truth} if result.truth else {}),
        **result.details,
        **({"table": table.records()} if table and table.shown else {}),
    }
    return dict(plain(content))


def _fields(finding: Estimate | Curve) -> dict[str, Any]:
    fields = vars(finding).items()
    return {name: value for name, value in fields if name != "local" and value is not None}


def plain(value: Any) -> Any:
    """`value` in the types that JSON has, with None for numbers that are not finite."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def save(result: Content, output: Output) -> None:
    maps = {name: e.local for name, e in result.estimates.items() if e.local is not None}
    more: dict[str, Any] = {"local_maps": maps, "replicate_values": result.replicates}
    more["made_by"] = {"title": result._title, "call": result._call}
    if (table := result._table) and table.shown:
        more["table_shown"] = table.shown
    elif table:
        if table.length > MAX_SAVED_ROWS:
            raise InputError(
                f"A saved result holds up to {MAX_SAVED_ROWS:,} rows, and this has "
                f"{table.length:,}. Give `cells` an output, or write to_pandas() as Parquet."
            )
        more["table_columns"] = {
            name: shapely.to_wkb(cells, hex=True) if name == "geometry" else cells
            for name, cells in table.columns.items()
        }
    with output.staged() as path:
        path.write_text(json.dumps(as_dict(result) | plain(more)), "utf-8")


def read(path: PathLike) -> Content:
    try:
        content = json.loads(decode(Path(path).read_bytes(), str(path)))
        version = content.pop("format")
        if version == JSON_FORMAT:
            return _result(content)
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}. Check the path.") from error
    except (ValueError, KeyError, TypeError, AttributeError) as error:
        raise InputError(
            f"{path} is not a whole vanhove result. Give a file from Result.save or --json."
        ) from error
    raise InputError(
        f"{path} has result format {version}, and this vanhove reads format {JSON_FORMAT}. "
        "Upgrade vanhove."
    )


def _result(content: dict[str, Any]) -> Content:
    del content["version"]
    maps, made_by = content.pop("local_maps", {}), content.pop("made_by", {})
    estimates = {name: _estimate(e, maps.get(name)) for name, e in content.pop("estimates").items()}
    return Content(
        estimates=estimates,
        curves={name: _curve(curve) for name, curve in content.pop("curves").items()},
        counts=content.pop("counts"),
        window=content.pop("window"),
        warnings=content.pop("warnings"),
        run=content.pop("run"),
        truth=content.pop("truth", {}),
        replicates={
            name: _floats(rows) for name, rows in content.pop("replicate_values", {}).items()
        },
        _title=str(made_by.get("title", Content._title)),
        _call=made_by.get("call"),
        _table=_table(content),
        details=content,
    )


def _table(content: dict[str, Any]) -> ResultTable | None:
    """Takes the keys of a table out of `content`."""
    rows, columns = content.pop("table", None), content.pop("table_columns", None)
    shown = content.pop("table_shown", list(rows[0]) if rows else ())
    if rows:
        columns = {name: [row[name] for row in rows] for name in rows[0]}
    if not columns:
        return None
    return ResultTable.of({name: _column(name, cells) for name, cells in columns.items()}, shown)


def _column(name: str, cells: list[Any]) -> Any:
    if name == "geometry":
        return shapely.from_wkb(cells)
    return _floats(cells) if None in cells else np.array(cells)


def _floats(values: Any) -> Any:
    return None if values is None else np.array(values, np.float64)  # null becomes NaN


def _known(kind: Any, saved: dict[str, Any]) -> dict[str, Any]:
    return {field.name: saved[field.name] for field in fields(kind) if field.name in saved}


def _estimate(saved: dict[str, Any], local: Any) -> Estimate:
    given = (saved["value"], saved["se"], *saved["ci"])
    value, se, low, high = (math.nan if number is None else number for number in given)
    numbers = {"value": value, "se": se, "ci": (low, high), "local": _floats(local)}
    return Estimate(**_known(Estimate, saved) | numbers)


def _curve(saved: dict[str, Any]) -> Curve:
    arrays: dict[str, Any] = {
        name: _floats(saved.get(name)) for name in ("x", "value", "se", "model")
    }
    pairs: dict[str, Any] = {
        name: tuple(_floats(saved[name])) for name in ("ci", "band") if name in saved
    }
    return Curve(**_known(Curve, saved) | arrays | pairs)
