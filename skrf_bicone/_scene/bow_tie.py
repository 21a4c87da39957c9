"""The flat bicone."""

from dataclasses import KW_ONLY, dataclass

from .._errors import SceneError
from .part import Length
from .plates import Plate
from .wires import WireAntenna, Wires

_SAME_WIDTH = 0.01  # of the feed's; a smaller step at the root changes nothing that could be measured


@dataclass(frozen=True)
class BowTie(WireAntenna):
    """Two flat arms in the yz-plane, along ±z, so that `tilt_deg=90` lays it flat.

    A strip of `feed_width` bridges the `gap`, and is driven by a uniform field. Each arm widens evenly from
    `root_width` at the gap to `width` at |z| = `half_length`. By default `root_width` is `feed_width`, and
    `root_width=width` gives a blade dipole.
    """

    kind = "bow-tie"
    half_length: Length
    width: Length
    gap: Length
    feed_width: Length
    _: KW_ONLY
    root_width: Length | None = None

    def check(self) -> None:
        if self.gap >= 2 * self.half_length:
            raise SceneError("gap", f"leaves no room for the arms; keep it under {2 * self.half_length:g} m")
        self.as_wires()

    def as_wires(self) -> Wires:
        """As one plate."""
        corners = [(self.feed_width / 2, self.gap / 2), (self.width / 2, self.half_length)]
        if self.root_width is not None and abs(self.root_width / self.feed_width - 1) > _SAME_WIDTH:
            corners.insert(1, (self.root_width / 2, self.gap / 2))
        upper = [*corners, *((-y, z) for y, z in reversed(corners))]
        return Wires(
            (),
            self.gap,
            plates=(Plate(tuple((0.0, sign * y, sign * z) for sign in (1, -1) for y, z in upper)),),
        )
