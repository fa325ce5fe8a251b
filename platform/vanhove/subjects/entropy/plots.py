"""Pictures of marks: roses, equal-area pole figures, and maps of regions."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from vanhove_estimators.entropy.manifolds import ROUND, Manifold, Torus
from vanhove_estimators.entropy.smoothing import Kernel, automatic_bandwidth
from vanhove_estimators.entropy.windows import Pool
from vanhove_tiling.arrays import Floats
from vanhove_tiling.grid import Grid
from vanhove_tiling.region import Region

_TURN = np.linspace(0, math.tau, 361)
_RELATIVE = "multiples of uniform"


def draw_density(
    manifold: Manifold, marks: Floats, bandwidth: float | None, shape: str, ax: Any
) -> None:
    """Rotations show where they take the z axis, and a torus its first two angles."""
    title = "density of the marks"
    if manifold.name == "rotation":
        w, x, y, z = marks.T
        marks = np.column_stack([2 * (x * z + w * y), 2 * (y * z - w * x), 1 - 2 * (x * x + y * y)])
        manifold, title = ROUND["axis3"], "pole figure of the z axis"
    elif isinstance(manifold, Torus):
        manifold, marks = Torus(manifold.periods[:2]), marks[:, :2]
    if bandwidth is None or bandwidth >= manifold.injectivity_radius:
        # The eye wants a smoother estimate than the entropy does.
        bandwidth = automatic_bandwidth(manifold, marks, max(len(marks) / 9, 2))
    pool = Pool(Kernel(manifold, bandwidth, shape), marks)
    if isinstance(manifold, Torus):
        _draw_torus(ax, pool, manifold)
    else:
        (_draw_rose if manifold.dimension == 1 else _draw_poles)(ax, pool)
        ax.set(aspect="equal")
        ax.set_axis_off()
    ax.set_title(title, fontsize="medium")


def _relative(pool: Pool, marks: Floats) -> Floats:
    density = pool.density(marks.reshape(-1, marks.shape[-1])).reshape(marks.shape[:-1])
    return density * pool.kernel.manifold.volume


def _draw_axes(ax: Any, radius: float) -> None:
    for name, (x, y) in {"x": (radius, 0), "y": (0, radius)}.items():
        ax.plot([-x, x], [-y, y], color="0.6", linewidth=0.5)
        ax.text(1.06 * x, 1.06 * y, name, ha="center", va="center")
    ax.set(xlim=(-1.12 * radius, 1.12 * radius), ylim=(-1.12 * radius, 1.12 * radius))


def _draw_rose(ax: Any, pool: Pool) -> None:
    """Areas are in proportion to probabilities. The dashed circle is the uniform law."""
    circle = np.column_stack([np.cos(_TURN), np.sin(_TURN)])
    radii = np.sqrt(_relative(pool, circle))
    ax.fill(*(radii * circle.T), facecolor=("C0", 0.4), edgecolor="C0")
    ax.plot(*circle.T, "--", color="0.3", linewidth=0.8)
    _draw_axes(ax, max(radii.max(), 1.0))


def _draw_poles(ax: Any, pool: Pool) -> None:
    """Lambert's projection about +z: a hemisphere of axes, or the whole sphere."""
    rim = 2 * math.sin(pool.kernel.manifold.injectivity_radius / 2)
    radius, turn = np.meshgrid(np.linspace(0, rim, 61), _TURN[::2])
    x, y, shrink = radius * np.cos(turn), radius * np.sin(turn), np.sqrt(1 - radius**2 / 4)
    density = _relative(pool, np.stack([x * shrink, y * shrink, 1 - radius**2 / 2], -1))
    ax.figure.colorbar(ax.contourf(x, y, density, 12), ax=ax, label=_RELATIVE)
    ax.plot(math.sqrt(2) * np.cos(_TURN), math.sqrt(2) * np.sin(_TURN), color="0.6", linewidth=0.8)
    _draw_axes(ax, rim)


def _draw_torus(ax: Any, pool: Pool, torus: Torus) -> None:
    angles = np.meshgrid(*(np.linspace(0, period, 121) for period in torus.periods))
    density = _relative(pool, np.stack(angles, -1))
    if torus.dimension == 1:
        ax.plot(angles[0], density)
        ax.set(xlabel="angle (rad)", ylabel=_RELATIVE)
    else:
        ax.figure.colorbar(ax.contourf(*angles, density, 12), ax=ax, label=_RELATIVE)
        ax.set(xlabel="first angle (rad)", ylabel="second angle (rad)", aspect="equal")


def draw_regions(
    window: Region, grid: Grid[float], name: str, values: Floats, flagged: Any, ax: Any
) -> None:
    """Flagged regions are outlined. Of a volume, the layer with the most of them is shown."""
    title = f"{name.replace('_', '-')} of regions"
    if window.ndim == 3:
        layer = int(flagged.sum((1, 2)).argmax()) if flagged.any() else len(values) // 2
        values, flagged = values[layer], flagged[layer]
        title += f", z from {grid.edges[0][layer]:.4g}"
    y, x = grid.edges[-2:]
    ax.figure.colorbar(ax.pcolormesh(x, y, values), ax=ax, label="nat")
    for j, i in np.argwhere(flagged):
        ax.plot(x[i + np.array([0, 1, 1, 0, 0])], y[j + np.array([0, 0, 1, 1, 0])], color="red")
    ax.set_aspect("equal")
    ax.locator_params(nbins=4)
    ax.ticklabel_format(useOffset=False, style="plain")
    ax.set_title(title, fontsize="medium")
    ax.set_xlabel(f"x ({window.unit})", parse_math=False)
    ax.set_ylabel(f"y ({window.unit})", parse_math=False)
