"""`vanhove.info`."""

from typing import Any, Unpack

from vanhove.options import ReadOptions
from vanhove.readers import opening
from vanhove.results.storage import plain


def info(data: Any, /, **options: Unpack[ReadOptions]) -> dict[str, Any]:
    """Describe an input from its header and a sample of its values, without measuring it.

    Examples:
        >>> import numpy as np
        >>> info(np.zeros((20, 30)))["window"]["shape"]
        [30, 20]
    """
    source = opening.open(data, **options)
    facts = {**source.describe(), "window": source.window.describe(), "warnings": source.warnings}
    return dict(plain(facts))
