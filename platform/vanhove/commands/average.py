"""`vanhove.average`."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from vanhove.options import refuse
from vanhove_estimators.averaging.combination import METHODS, mse_matrix, unstable_warning, weigh
from vanhove_estimators.averaging.weights import Groups
from vanhove_estimators.estimates import NORMAL_95
from vanhove_tiling.arrays import Floats
from vanhove_tiling.errors import InputError, unknown, whole

MAX_ESTIMATORS = 1000


@dataclass(frozen=True, eq=False)
class Average:
    """An averaged estimate. With several parameters, each field has a first axis for them."""

    value: Any
    #: One for each estimator, in the order given.
    weights: Floats
    #: wᵀΣw: the estimated mean squared error, or for functions the MISE.
    mse: Any
    #: The root of `mse`, raised for weights that were fitted; for functions, pointwise.
    se: Any
    ci: tuple[Any, Any]
    #: The names of the parameters, in order of first appearance.
    parameters: tuple[Any, ...]
    warnings: list[str]


def average(
    estimates: ArrayLike | Mapping[str, Any],
    /,
    replicates: ArrayLike | Mapping[str, ArrayLike] | None = None,
    *,
    truth: Any = None,
    mse: ArrayLike | None = None,
    parameters: Sequence[Any] | None = None,
    method: str | None = None,
    size: int | None = None,
    cell: ArrayLike | None = None,
) -> Average:
    """Combine competing estimates with the weights of least mean squared error.

    Give either `replicates` and `truth`, or `mse`.

    Args:
        estimates: The J estimates on the data: numbers, or functions as arrays of one shape. In a
            dictionary, names such as `kappa.K` and `kappa.palm` estimate the parameter `kappa`.
        replicates: The same estimators on N replicates of a model: an array [N, J, ...], or a
            dictionary by name such as the `replicates` of `vanhove.bootstrap`.
        truth: The exact value in that model. For several parameters, a list or a dictionary.
        mse: The J × J matrix of the mean products of errors, if that is known.
        parameters: For each estimate, the parameter that it estimates. By default, all the same.
        method: "plain", the default for one parameter; "foreign", the default for several, in which
            each draws on the others' estimators; "componentwise"; "convex", with weights from 0 to
            1; or "subset".
        size: How many estimators a subset has. The default is 2.
        cell: For functions, the length or area that each value stands for. The default is 1.

    Examples:
        >>> found = average([10, 11, 13], mse=[[5, 3, 1], [3, 2, 1], [1, 1, 4]], method="convex")
        >>> found.weights.round(2), round(found.value, 2), round(found.mse, 2)
        (array([0.  , 0.75, 0.25]), 11.5, 1.75)
    """
    if isinstance(estimates, Mapping):
        replicates, parameters = _by_name(list(estimates), replicates, parameters)
        estimates = _array("estimates", [getattr(e, "value", e) for e in estimates.values()])
    values = _array("estimates", estimates)
    if not values.ndim or not 0 < len(values) <= MAX_ESTIMATORS or not _defined(values).any():
        raise InputError(f"Give from 1 to {MAX_ESTIMATORS} estimates, none of them undefined.")
    labels, groups = _groups(parameters, len(values))
    method = _method(method, size, len(labels))
    if values.ndim == 1:
        refuse({"cell": cell}, ["cell"], "numbers", "It is for functions.")
    if (mse is None) == (replicates is None):
        raise InputError("Give exactly one of replicates and mse.")
    if mse is None:
        errors, warnings = _errors(values, replicates, truth, labels, groups)
        products, count = mse_matrix(np.nan_to_num(errors), _cell(cell, values)), len(errors)
    else:
        refuse({"truth": truth, "cell": cell}, ["truth", "cell"], "a matrix that is given")
        products, count, warnings = _checked_matrix(mse, len(values)), None, []

    found = [weigh(products, groups, i, method, count, size or 2) for i in range(len(labels))]
    warnings += [
        unstable_warning(str(label), count or 0)
        for label, each in zip(labels, found, strict=True)
        if each.fell_back
    ]
    weights = np.array([each.weights for each in found])
    value, se = np.tensordot(weights, values, 1), np.array([each.se for each in found])
    if values.ndim > 1:
        se = np.full(value.shape, np.nan)
        if count:
            pointwise = np.square(np.tensordot(weights, errors, (1, 1))).mean(1)
            se = np.sqrt(pointwise.T * [each.optimism for each in found]).T
    fields = value, weights, np.array([each.mse for each in found]), se
    return _packed(fields, labels, warnings)


def _packed(fields: Sequence[Floats], labels: tuple[Any, ...], warnings: list[str]) -> Average:
    single = [field[0] if field.ndim > 1 else float(field[0]) for field in fields]
    chosen: Sequence[Any] = single if len(labels) == 1 else fields
    value, weights, mse, se = chosen
    interval = value - NORMAL_95 * se, value + NORMAL_95 * se
    return Average(value, weights, mse, se, interval, labels, warnings)


def _array(name: str, given: Any) -> Floats:
    try:
        return np.array(given, np.float64)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} is not an array of numbers. Give rows of one length.") from error


def _defined(values: Floats) -> Any:
    """The arguments at which all estimates are numbers."""
    return np.isfinite(values).all(0)


def _by_name(names: list[str], replicates: Any, parameters: Any) -> tuple[Any, Any]:
    if parameters is None and all("." in str(name) for name in names):
        parameters = [name.partition(".")[0] for name in names]
    if not isinstance(replicates, Mapping):
        return replicates, parameters
    for name in names:
        if name not in replicates:
            raise unknown("name of replicates", name, replicates)
    rows = _array("replicates", [replicates[name] for name in names])
    return rows.swapaxes(0, 1) if rows.ndim > 1 else rows, parameters


def _groups(parameters: Sequence[Any] | None, count: int) -> tuple[tuple[Any, ...], Groups]:
    given = ["the parameter"] * count if parameters is None else list(parameters)
    if len(given) != count:
        raise InputError(f"parameters has {len(given)} items. Give one an estimate: {count}.")
    labels = tuple(dict.fromkeys(given))
    return labels, np.array([labels.index(label) for label in given])


def _method(method: str | None, size: int | None, parameters: int) -> str:
    if method not in (None, *METHODS):
        raise unknown("method", method, METHODS)
    if method == "plain" and parameters > 1:
        raise InputError("The plain average is of one parameter. Choose foreign or componentwise.")
    if method != "subset":
        refuse({"size": size}, ["size"], "this method", 'It is for method="subset".')
    elif size is not None:
        whole("size", size)
    return method or "foreign"


def _errors(
    values: Floats, replicates: Any, truth: Any, labels: tuple[Any, ...], groups: Groups
) -> tuple[Floats, list[str]]:
    """The errors on the replicates that are defined wherever the estimates are; NaN elsewhere."""
    rows = _array("replicates", replicates)
    if rows.shape[1:] != values.shape:
        raise InputError(
            f"replicates has shape {rows.shape}. Give a row of shape {values.shape} for each."
        )
    if truth is None:
        raise InputError("replicates need truth: the exact value in the model that they come from.")
    if isinstance(truth, Mapping):
        for label in set(labels) - truth.keys():
            raise InputError(f"truth has no value for {label}. Add it, or name the parameters.")
        truth = [truth[label] for label in labels]
    exact, shape = _array("truth", truth), (len(labels), *values.shape[1:])
    if exact.shape != shape and (len(labels) > 1 or exact.shape not in ((), shape[1:])):
        raise InputError(f"truth has shape {exact.shape}. Give one value a parameter: {shape}.")
    errors = np.where(_defined(values), rows - np.broadcast_to(exact, shape)[groups], np.nan)
    kept = (np.isfinite(errors) | ~_defined(values)).reshape(len(rows), values.size).all(1)
    if kept.sum() < 2:
        raise InputError("Fewer than two replicates are defined. Give more, and a finite truth.")
    lost = f"{np.count_nonzero(~kept):,} of {len(rows):,} replicates are undefined and left out."
    return errors[kept], [] if kept.all() else [lost]


def _cell(cell: ArrayLike | None, values: Floats) -> Floats:
    sizes = _array("cell", 1.0 if cell is None else cell)
    if sizes.shape not in ((), values.shape[1:]) or not (np.isfinite(sizes) & (sizes >= 0)).all():
        raise InputError(
            "cell takes sizes of at least 0: one, or one for each value of a function."
        )
    return sizes


def _checked_matrix(given: ArrayLike, count: int) -> Floats:
    matrix = _array("mse", given)
    if matrix.shape != (count, count) or not np.isfinite(matrix).all():
        raise InputError(f"mse has shape {matrix.shape}. Give {count} × {count} finite numbers.")
    scale = np.sqrt(np.abs(np.diag(matrix)))
    unit = matrix / np.outer(*[np.where(scale > 0, scale, 1)] * 2)
    if not np.allclose(unit, unit.T) or np.linalg.eigvalsh(unit)[0] < -1e-8:
        raise InputError(
            "mse is not symmetric and positive semi-definite. Give the mean products of errors."
        )
    return matrix
