"""The `fem` solver for skrf-bicone, and the bodies that it adds to scenes.

A solve runs through the folders in this order: `_parts`, `_geometry`, `_meshing`, `_solving`, `_outputs`.
`_plugin` holds the hooks, and `_result` drives the rest.
"""

from ._parts.coax import CoaxBicone, CoaxMonopole
from ._parts.kinds import BodyOfRevolution, Cylinder, Housing, TruncatedBicone

__all__ = ["BodyOfRevolution", "CoaxBicone", "CoaxMonopole", "Cylinder", "Housing", "TruncatedBicone"]
