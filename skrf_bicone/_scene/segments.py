"""Distances between points and straight segments. Each argument is (..., 3), and they broadcast."""

import numpy as np

from .._arrays import Reals


def dot(one: Reals, other: Reals) -> Reals:
    return np.einsum("...i,...i->...", one, other)


def length(vector: Reals) -> Reals:
    return np.sqrt(dot(vector, vector))


def lengths_along(line: Reals) -> Reals:
    """From the first of a polyline's points, (points, 3), to each of them."""
    return np.append(0, np.cumsum(length(np.diff(line, axis=0))))


def points_along(line: Reals, lengths: Reals) -> Reals:
    """On a polyline, at these lengths from its start, as (lengths, 3)."""
    corners = lengths_along(line)
    return np.column_stack([np.interp(lengths, corners, column) for column in line.T])


def to_segment(point: Reals, start: Reals, stop: Reals) -> tuple[Reals, Reals]:
    """The fraction of the way along the segment at which it is nearest to the point, and that distance."""
    step, offset = stop - start, point - start
    fraction = np.clip(dot(offset, step) / dot(step, step), 0, 1)
    return fraction, length(offset - fraction[..., None] * step)


def between(start: Reals, stop: Reals, other_start: Reals, other_stop: Reals) -> tuple[Reals, Reals]:
    """The fraction of the way along the first segment that is nearest to the other, and that distance."""
    step, other = stop - start, other_stop - other_start
    normal = np.cross(step, other)
    on_line = dot(np.cross(other_start - start, other), normal) / np.maximum(dot(normal, normal), 1e-300)
    there = to_segment(start + np.clip(on_line, 0, 1)[..., None] * step, other_start, other_stop)[0]
    return to_segment(other_start + there[..., None] * other, start, stop)
