"""The ways to turn the counts of frames into a likelihood, and what each needs of the data."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from vanhove_estimators.series.counts import FrameCounts, ratio
from vanhove_estimators.series.likelihood import Lags, Likelihood
from vanhove_tiling.arrays import Floats
from vanhove_tiling.errors import InputError, number, unknown

METHODS = ("offset", "calibrated", "I", "II")
MAX_PARAMETERS = 100

_ALIASES = {name.lower(): name for name in METHODS} | {"1": "I", "2": "II"}


@dataclass(frozen=True)
class Specification:
    """The model that is to be fitted."""

    method: str
    lags: Lags
    #: "first", "marginal", or a number of germs.
    initial: str | float

    @staticmethod
    def of(
        method: object, count_lags: object, intensity_lags: object, initial: object
    ) -> Specification:
        if (name := _ALIASES.get(str(method).lower())) is None:
            raise unknown("method", method, METHODS)
        lags = Lags.of(count_lags, intensity_lags)
        if initial is None:
            return Specification(name, lags, "marginal" if name in ("I", "II") else "first")
        if not lags.size:
            raise InputError("The option initial does not apply without lags. Leave it out.")
        if not isinstance(initial, str):
            if (germs := number("initial", initial)) < 0:
                raise InputError(f"initial is {germs:g}. Give a number of germs of at least 0.")
            return Specification(name, lags, germs)
        if initial not in ("first", "marginal"):
            raise unknown("initial value", initial, ("first", "marginal"))
        return Specification(name, lags, initial)

    def likelihood(self, counts: FrameCounts, covariates: Floats) -> Likelihood:
        """Where a frame shows nothing, the mean count takes the place of its own."""
        whole, seen = counts.window_area, counts.informative
        response, exposure = counts.tangents, counts.exposure
        known, hidden = whole * ratio(counts.germs, counts.area), np.where(seen, 0.0, 1.0)
        if self.method == "offset":
            # Scaling the count up to the rim would add noise, and so weaken the feedback.
            known, hidden = known * (1 - counts.rim), np.maximum(hidden, counts.rim)
        elif self.method == "calibrated":
            known, hidden = response, 1 - exposure / whole
        elif self.method == "I":
            response, exposure, known = np.round(counts.germs), counts.area * seen, np.round(known)
        elif self.method == "II":
            uncovered = np.nan_to_num(counts.area * (1 - counts.coverage))
            response, exposure = uncovered * ratio(response, exposure), counts.area * seen
            known = whole * ratio(response, exposure)
        response, known = response * seen, known * seen
        if not response.any():
            raise InputError(
                "No frame shows a tangent point: each is empty or full, or its set is too large "
                "for the window. Check --phase and --nodata."
            )
        initial = None
        if self.initial == "first":
            first = int(np.argmax(seen))
            initial = math.log1p(whole * response[first] / exposure[first])
        elif not isinstance(self.initial, str):
            initial = math.log1p(self.initial)
        covariates = np.ascontiguousarray(covariates, np.float64)
        return Likelihood(response, exposure / whole, known, hidden, covariates, self.lags, initial)

    def check(self, counts: FrameCounts, covariates: Floats, names: list[str]) -> None:
        """Refuse a model that these data cannot determine."""
        lags, frames = self.lags, int(counts.informative.sum())
        size = 1 + lags.size + len(names)
        if size > MAX_PARAMETERS:
            raise InputError(
                f"The model has {size} parameters, and the limit is {MAX_PARAMETERS}. "
                "Give fewer lags, or choose covariates with --regressors."
            )
        if frames < (needed := size + lags.longest + 1):
            raise InputError(
                f"The series is too short: it has {frames} frames that are neither missing nor "
                f"full, and a model with {size} parameters needs at least {needed}. Give more "
                "frames or fewer covariates, or drop lags with --intensity-lags 0 --count-lags 0."
            )
        if len(lags.intensity) and not len(lags.counts) and not names:
            raise InputError(
                "With no lag of the counts and no covariate the intensity is constant, and its "
                "own lags cannot be estimated. Give --intensity-lags 0 too."
            )
        if self.method == "II" and np.isnan(counts.coverage[counts.informative]).any():
            raise InputError("Method II needs the coverage of each frame. Add that column.")
        centred = covariates[counts.informative] - covariates[counts.informative][0]
        for column, name in enumerate(names):
            if not centred[:, column].any():
                raise InputError(f"The covariate {name} is constant. Leave it out.")
            centred[:, column] /= np.abs(centred[:, column]).max()
            if np.linalg.matrix_rank(centred[:, : column + 1], rtol=1e-7) <= column:
                raise InputError(
                    f"The covariate {name} is a linear function of {', '.join(names[:column])}. "
                    "Leave it out, or choose among them with --regressors."
                )
