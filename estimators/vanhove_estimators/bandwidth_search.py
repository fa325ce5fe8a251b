"""What a rule for a bandwidth leaves behind."""

from dataclasses import dataclass

import numpy as np

from vanhove_tiling.arrays import Floats


@dataclass(frozen=True, eq=False)
class Search:
    """The bandwidths that were tried, rising, and the criterion at each."""

    radii: Floats
    criterion: Floats
    #: Whether the criterion is a likelihood, and not an error.
    maximised: bool = False

    @property
    def best(self) -> float:
        return float(self.radii[(np.nanargmax if self.maximised else np.nanargmin)(self.criterion)])

    def facts(self) -> dict[str, list[float]]:
        return {"bandwidth": self.radii.tolist(), "criterion": self.criterion.tolist()}
