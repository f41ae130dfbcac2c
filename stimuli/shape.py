"""The shapes that a task can show, each as the corners of a polygon within -1 to 1."""

import numpy as np


def _regular(corners: int, inner: float = 1.0) -> np.ndarray:
    """The first corner is on top. Every second one lies at the radius `inner`."""
    angles = 2 * np.pi * np.arange(corners) / corners
    radii = np.where(np.arange(corners) % 2, inner, 1.0)
    return np.column_stack([radii * np.sin(angles), radii * np.cos(angles)])


def _cross(arm: float) -> np.ndarray:
    quarter = np.array([[-arm, 1], [arm, 1], [arm, arm]])
    clockwise = np.array([[0, -1], [1, 0]])
    return np.vstack([quarter @ np.linalg.matrix_power(clockwise, turns) for turns in range(4)])


_SQUARE = np.array([[-1, 1], [1, 1], [1, -1], [-1, -1]], dtype=float)

SHAPES: dict[str, np.ndarray] = {
    "circle": _regular(96),
    "square": _SQUARE,
    "triangle": np.array([[0, 1], [1, -1], [-1, -1]], dtype=float),
    "diamond": _regular(4),
    "star": _regular(10, 0.4),
    "cross": _cross(0.1),
    "bar": _SQUARE * [0.15, 1],
    "arrow": np.array([[0, 1], [0.6, 0.2], [0.2, 0.2], [0.2, -1], [-0.2, -1], [-0.2, 0.2], [-0.6, 0.2]]),
}
"""`(corners, 2)`: right of and above the centre."""
