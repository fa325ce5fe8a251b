"""What the studies of models and of data share."""

from __future__ import annotations

from collections.abc import Sequence

MOST_PICTURES = 12


def size_text(sides: Sequence[float]) -> str:
    return " x ".join(f"{side:.6g}" for side in sides)
