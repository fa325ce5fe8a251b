"""Results on disk: the JSON that `--json` prints, with the maps of local estimates added."""

from __future__ import annotations

import json
import math
from dataclasses import fields
from pathlib import Path
from typing import Any

import numpy as np

from vanhove.readers.text import decode
from vanhove.results.result import JSON_FORMAT, Result
from vanhove.writers.outputs import PathLike
from vanhove_estimators.estimates import Curve, Estimate
from vanhove_tiling.errors import InputError


def load(path: PathLike) -> Result:
    """Read a result that `Result.save` wrote, or that `--json` printed."""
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


def _result(content: dict[str, Any]) -> Result:
    del content["version"]
    maps = content.pop("local_maps", {})
    estimates = {name: _estimate(e, maps.get(name)) for name, e in content.pop("estimates").items()}
    return Result(
        estimates=estimates,
        curves={name: _curve(curve) for name, curve in content.pop("curves").items()},
        counts=content.pop("counts"),
        window=content.pop("window"),
        warnings=content.pop("warnings"),
        run=content.pop("run"),
        truth=content.pop("truth", {}),
        details=content,
    )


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
