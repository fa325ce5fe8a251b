"""`vanhove.fit.thomas` and `vanhove.fit.dpp`."""

from __future__ import annotations

from typing import Any, Unpack

from vanhove.options import Options
from vanhove.results.provenance import recorded
from vanhove.results.result import Result
from vanhove.subjects.points.averaging import Averaging
from vanhove.subjects.points.fitting import fit_points
from vanhove_estimators.points.families import DeterminantalFamily, Family, ThomasFamily
from vanhove_estimators.points.fit import FitOptions
from vanhove_tiling.errors import number, positive


@recorded("fit.thomas")
def thomas(
    data: Any,
    /,
    *,
    rmax: float | None = None,
    rmin: float | None = None,
    correction: str | None = None,
    bandwidth: float | None = None,
    bootstrap: int | None = None,
    foreign: bool | None = None,
    pilot: str | None = None,
    replicate_size: Any = None,
    block: Any = None,
    **options: Unpack[Options],
) -> Result:
    """Fit a Thomas cluster process: `kappa`, `sigma` and `mu`.

    Each is estimated by minimum contrast on K (`kappa.K`) and on the pair correlation
    (`kappa.pcf`), and by Palm likelihood (`kappa.palm`). The bare name is the Palm fit, or with
    `bootstrap` the average of the three that has the least mean squared error.

    Args:
        data: Points, or anything that `vanhove.open` reads as points.
        rmax: The longest distance of the contrasts; the Palm likelihood takes half of it.
        rmin: The shortest distance of the contrast on the pair correlation.
        correction: The edge correction of the contrasts, as for `vanhove.measure`.
        bandwidth: The half-width of the pair correlation's kernel.
        bootstrap: How many replicates to weigh the fits by; 100 is usual. By default, none.
        foreign: Whether each average also draws on the estimates of the other parameters.
        pilot: The fit that replicates are simulated from: "K", "pcf" (default) or "palm".
        replicate_size: The sides of the replicates' window. By default it is the data's, or a
            part of it if that is huge.
        block: The side of the blocks that errors come from without a bootstrap.
        **options: Those of `vanhove.measure`; `seed` is also the bootstrap's.

    Examples:
        >>> from vanhove.models import Thomas
        >>> points = Thomas(kappa=10, sigma=0.05, mu=10).sample(size=(6, 6), seed=1)
        >>> round(thomas(points)["sigma"].value, 2)
        0.05
    """
    fit = _fit_options(ThomasFamily, rmax, rmin, correction, bandwidth)
    averaging = Averaging.of(bootstrap, foreign, pilot, "pcf", replicate_size, options)
    return fit_points(data, fit, None, averaging, block, options)


@recorded("fit.dpp")
def dpp(
    data: Any,
    /,
    *,
    trend: str | list[str] | None = None,
    rmax: float | None = None,
    rmin: float | None = None,
    correction: str | None = None,
    bandwidth: float | None = None,
    bootstrap: int | None = None,
    pilot: str | None = None,
    replicate_size: Any = None,
    block: Any = None,
    **options: Unpack[Options],
) -> Result:
    """Fit a Gaussian determinantal process: its range of repulsion, `alpha`.

    The methods and arguments are those of `vanhove.fit.thomas`; the default pilot is "palm".
    With `trend`, such as "x" or "x,y", the log of the intensity is linear in those coordinates,
    with coefficients `beta0`, `beta_x` and so on.
    """
    fit = _fit_options(DeterminantalFamily, rmax, rmin, correction, bandwidth)
    averaging = Averaging.of(bootstrap, None, pilot, "palm", replicate_size, options)
    return fit_points(data, fit, trend, averaging, block, options)


def _fit_options(
    family: type[Family], rmax: object, rmin: object, correction: str | None, bandwidth: object
) -> FitOptions:
    return FitOptions(
        family,
        None if rmax is None else positive("rmax", rmax),
        None if rmin is None else number("rmin", rmin) and positive("rmin", rmin),
        correction,
        None if bandwidth is None else positive("bandwidth", bandwidth),
    )
