"""The `fem` solver for skrf-bicone, and the bodies that it adds to scenes."""

from ._coax import CoaxBicone, CoaxMonopole
from ._kinds import BodyOfRevolution, Cylinder, TruncatedBicone

__all__ = ["BodyOfRevolution", "CoaxBicone", "CoaxMonopole", "Cylinder", "TruncatedBicone"]
