"""A metal pipe beside the antenna."""

from dataclasses import KW_ONLY, dataclass
from typing import Annotated

import numpy as np

from .._arrays import Reals
from .part import Height, Length, Quantity
from .surroundings import MetalBody, traced
from .wires import Wire

_LINES = 12  # round a pipe, in a drawing


@dataclass(frozen=True)
class Pipe(MetalBody):
    """A level metal tube with open ends. It goes in `inclusions`.

    Its middle is at (`offset`, 0, −`depth`), and its axis points along `azimuth_deg`. It is solved as a wire
    where it is thin enough, and otherwise as a surface.
    """

    kind = "pipe"
    radius: Length
    depth: Height
    length: Length
    _: KW_ONLY
    offset: Height = 0.0
    azimuth_deg: Annotated[float, Quantity("degree", -360, 360, typical=(0, 180))] = 90.0


def axes_of(pipe: Pipe) -> Reals:
    """As columns: up, across and along the pipe."""
    cosine, sine = np.round([np.cos(np.radians(pipe.azimuth_deg)), np.sin(np.radians(pipe.azimuth_deg))], 15)
    return np.array([[0, sine, cosine], [0, -cosine, sine], [1, 0, 0]])


def middle_of(pipe: Pipe) -> Reals:
    return np.array([pipe.offset, 0, -pipe.depth])


def as_wire(pipe: Pipe) -> Wire:
    ends = middle_of(pipe) + np.outer([-0.5, 0.5], pipe.length * axes_of(pipe)[:, 2])
    return Wire(ends.tolist(), pipe.radius)


@traced.register
def _lines(pipe: Pipe) -> list[Reals]:
    """Its two rims, and some lines along it."""
    turn = np.linspace(0, 2 * np.pi, _LINES + 1)
    circle = pipe.radius * np.column_stack([np.cos(turn), np.sin(turn), 0 * turn])
    rims = np.array([circle + np.array([0, 0, side * pipe.length / 2]) for side in (-1, 1)])
    rims = rims @ axes_of(pipe).T + middle_of(pipe)
    return [*rims, *rims.swapaxes(0, 1)[:-1]]
