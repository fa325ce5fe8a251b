"""What a user must be told about the frames of a series and about its fit."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from vanhove_estimators.estimates import Estimate
from vanhove_estimators.series.correction import hidden_share
from vanhove_estimators.series.counts import FrameCounts
from vanhove_estimators.series.fitted import LEVEL, Fitted
from vanhove_estimators.series.radius import is_rough
from vanhove_estimators.series.scoring import instability

_AT_BOUND = 0.99
_FRAMES_A_PARAMETER = 5
# The hidden share of the germs from which it biases a coefficient by about a tenth.
_MANY_HIDDEN = 0.1


def about_frames(counts: FrameCounts, has_lags: bool) -> list[str]:
    bridged = " In the feedback, the expected count takes the place of theirs." * has_lags
    absent = counts.area == 0
    notes = {
        f"are missing or hold only nodata, and add nothing to the likelihood.{bridged}": absent,
        "are full, or leave too little background to show a tangent point, and add nothing to "
        f"the likelihood.{bridged}": ~absent & ~counts.informative,
        "are empty, and count as 0 germs.": (counts.coverage == 0) & counts.informative,
    }
    return [
        f"{np.count_nonzero(chosen):,} of {len(counts):,} frames (time "
        f"{counts.times.shown(chosen)}) {note}"
        for note, chosen in notes.items()
        if chosen.any()
    ]


def about_radius(found: Mapping[str, Estimate]) -> list[str]:
    if not is_rough(found):
        return []
    return [
        "The set has more boundary than discs of any radii would give it. So `radius` is that of a "
        "disc with the grains' mean area."
    ]


def at_bound(fit: Fitted) -> bool:
    return instability(fit.likelihood.lags, fit.peak.theta) > _AT_BOUND


def about_fit(fit: Fitted) -> list[str]:
    warnings = []
    if not fit.peak.converged:
        warnings.append(
            "The fit did not converge, so its estimates are not to be trusted. The likelihood is "
            "nearly flat: drop lags or covariates."
        )
    if at_bound(fit):
        warnings.append(
            "The feedback is at or past the stability bound (for one lag, |alpha + beta| < 1 with "
            "equal signs and alpha^2 + beta^2 < 1 with opposite ones), where the intervals do not "
            "hold. The series may have a trend, which a covariate can take, or be too short."
        )
    if fit.overdispersed:
        cure = "The errors are robust ones" if fit.is_robust else "Give --errors robust"
        warnings.append(
            f"The counts are overdispersed: they vary {fit.dispersion:.3g} times as much as "
            f"Poisson counts. {cure}; AIC will favour too large a model."
        )
    if fit.underdispersed:
        warnings.append(
            f"The counts vary only {fit.dispersion:.2g} times as much as Poisson counts. The model "
            "takes each frame's grains to be new: if they persist, its intervals are too wide, and "
            "masks of each frame's new grains suit it better."
        )
    if fit.ljung_box_p < LEVEL:
        warnings.append(
            f"The residuals are autocorrelated (Ljung-Box p = {fit.ljung_box_p:.1g}), so the "
            "intervals may be too narrow. Add lags or covariates."
        )
    if fit.likelihood.lags.size and fit.frames < _FRAMES_A_PARAMETER * fit.likelihood.size:
        warnings.append(
            f"The series is short: with {fit.frames} frames for {fit.likelihood.size} parameters "
            "the feedback is poorly determined, and its intervals are rough."
        )
    return warnings


def about_method(fit: Fitted, method: str, is_corrected: bool) -> list[str]:
    hidden = hidden_share(fit.counts)
    if hidden < _MANY_HIDDEN:
        return []
    share = f"About {hidden:.0%} of the germs are hidden"
    if method == "II":
        return [
            f"{share}, and Method II fails there: its back-transform holds only for a low "
            "coverage, and gives coefficients that are too small. Use the default method."
        ]
    warnings = []
    if method == "I":
        warnings.append(
            f"{share}, so Method I's standard errors are too small, by a factor of up to "
            f"{np.sqrt(1 - hidden):.2f}. The default method has the right ones."
        )
    if method == "offset" and len(fit.likelihood.lags.counts) and not is_corrected:
        warnings.append(
            f"{share}. The feedback is that of their estimated number, which suits forecasts. If "
            "the true number drives it, it is stronger: --bootstrap 100 corrects for that."
        )
    return warnings
