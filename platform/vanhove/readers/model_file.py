"""Model files: TOML whose keys are the arguments of a model and of its `sample` method."""

from __future__ import annotations

import inspect
import posixpath
import tomllib
from dataclasses import dataclass
from typing import Any

import fsspec

from vanhove import models
from vanhove.readers.locations import is_local
from vanhove.readers.text import decode
from vanhove_tiling.errors import InputError, unknown
from vanhove_tiling.source import Source

MAX_BYTES = 2**24

_MODELS = {
    "boolean": "Boolean",
    "dpp": "DPP",
    "laguerre": "Laguerre",
    "marked_poisson": "MarkedPoisson",
    "poisson": "Poisson",
    "segments": "Segments",
    "series": "BooleanSeries",
    "thomas": "Thomas",
}


@dataclass(frozen=True)
class ModelFile:
    """A model, and the arguments of the realisation that its file asks for."""

    model: Any
    sampling: dict[str, Any]

    def sample(self, **changes: Any) -> Source:
        for key in changes.keys() - inspect.signature(self.model.sample).parameters.keys():
            raise InputError(f"The option {key} does not apply to this model. Leave it out.")
        source: Source = self.model.sample(**self.sampling | changes)
        return source


def read_model_file(url: str, name: str) -> ModelFile:
    keys = _table(url, name)
    kind = keys.pop("model", None)
    if kind is None:
        raise InputError(f'{name} names no model. Add a line such as model = "boolean".')
    if (class_name := _MODELS.get(str(kind).strip().lower().replace("-", "_"))) is None:
        raise unknown("model", kind, _MODELS)

    model = getattr(models, class_name)
    of_model = inspect.signature(model).parameters
    _, *of_sample = inspect.signature(model.sample).parameters.values()
    parameters = {**of_model, **{parameter.name: parameter for parameter in of_sample}}
    for key in keys.keys() - parameters.keys():
        raise unknown(f"key in {name}:", key, parameters)
    for key, parameter in parameters.items():
        if parameter.default is parameter.empty and key not in keys:
            raise InputError(f"{name} lacks the key {key!r}. Add a line {key} = ...")
    arguments = {key: keys.pop(key) for key in of_model if key in keys}
    if class_name == "Poisson" and isinstance(location := arguments.get("intensity"), str):
        from vanhove.readers.intensity_file import read_intensity_values

        beside = posixpath.join(posixpath.dirname(url), location)
        arguments["intensity"] = read_intensity_values(beside if is_local(location) else location)
    return ModelFile(model(**arguments), keys)


def _table(url: str, name: str) -> dict[str, Any]:
    with fsspec.open(url) as file:
        data = file.read(MAX_BYTES + 1)
    if len(data) > MAX_BYTES:
        raise InputError(f"{name} is over {MAX_BYTES >> 20} MiB. Check that it is a model file.")
    try:
        return _lower_keys(tomllib.loads(decode(data, name)), name)
    except tomllib.TOMLDecodeError as error:
        raise InputError(
            f"{name} is not valid TOML: {error}. Write key = value, with text in straight quotes "
            "and a point in decimals."
        ) from error


def _lower_keys(table: dict[str, Any], name: str) -> dict[str, Any]:
    lowered = {
        key.lower().replace("-", "_"): _lower_keys(value, name)
        if isinstance(value, dict)
        else value
        for key, value in table.items()
    }
    if len(lowered) < len(table):
        raise InputError(f"{name} has a key twice, in different spellings. Keep one.")
    return lowered
