"""What `diagnose` returns."""

import json
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import xarray as xr

from ..._html import table
from ..._results.labels import labelled
from ..least_squares.result import FitResult, units_of


class Finding(NamedTuple):
    """One row. `values` are the user's own unknowns, and `evidence` is in nepers of likelihood."""

    cause: str
    size: str
    rms: float
    evidence: float
    values: list[float]
    alike: bool = False
    refitted: bool = True


@dataclass(frozen=True, eq=False)
class Diagnosis:
    """What `diagnose` returns. `best` is the fit with the best addition, or None if none earns its place.

    Its `values` are by the paths of its own scene, which may differ from yours: a soil over a new
    half-space becomes a layer, for instance. `notes` say what was found, in words.
    """

    best: FitResult | None
    notes: tuple[str, ...]
    _before: FitResult = field(repr=False)
    _findings: tuple[Finding, ...] = field(repr=False)

    def dataset(self) -> xr.Dataset:
        """Every `cause` that was tried, best first.

        `evidence` is ln of how much likelier it makes the sweep than the scene as it was, with ripple
        allowed for, less a penalty for each added number. `alike` marks those that share the first place.
        `value` and `shift` (`cause`, `parameter`) are your own unknowns, and their move in your fit's
        standard errors. A cause that was not `refitted` has estimates from one linear step.
        """
        cause, size, rms, evidence, values, alike, refitted = map(list, zip(*self._findings, strict=True))
        own, errors = (
            np.array(list(by_path.values())) for by_path in (self._before.values, self._before.stderr)
        )
        with np.errstate(all="ignore"):
            shift = (np.array(values) - own) / errors
        rows = {
            "size": (np.array(size, object), "what was added, as fitted"),
            "rms_before": ([self._before.rms_s11] * len(cause), "rms residual in S11 without it"),
            "rms_after": (rms, "rms residual in S11 with it"),
            "evidence": (evidence, "ln of the likelihood ratio, less the penalty"),
            "alike": (alike, "explains the sweep as well as the best"),
            "refitted": (refitted, "fitted in full, not estimated from one step"),
        }
        variables = {
            name: ("cause", column, {"units": "1", "long_name": about})
            for name, (column, about) in rows.items()
        }
        return labelled(
            variables
            | {
                "value": (("cause", "parameter"), values),
                "shift": (
                    ("cause", "parameter"),
                    shift,
                    {"units": "1", "long_name": "move, in standard errors"},
                ),
                "unit": ("parameter", list(units_of(self._before))),
            },
            {
                "cause": ("cause", cause, {"long_name": "what the scene may lack"}),
                "parameter": list(self._before.values),
            },
            {
                "scene": json.dumps((self.best or self._before).scene.to_dict()),
                "notes": "\n".join(self.notes),
            },
        )

    def _table(self) -> tuple[list[str], list[list[str]]]:
        rows = [
            [
                finding.cause + " *" * (finding.alike and sum(other.alike for other in self._findings) > 1),
                f"{finding.evidence:.0f}",
                f"{self._before.rms_s11:.2g} -> {'~' * (not finding.refitted)}{finding.rms:.2g}",
                *(f"{value:.4g}" for value in finding.values),
                finding.size,
            ]
            for finding in self._findings
        ]
        return ["cause", "evidence", "rms in S11", *self._before.values, "fitted size"], rows

    def __repr__(self) -> str:
        headings, rows = self._table()
        widths = [max(map(len, column)) for column in zip(headings, *rows, strict=True)]
        lines = ["  ".join(map(str.ljust, row, widths)).rstrip() for row in (headings, *rows)]
        return "\n".join([*self.notes, "", *lines])

    def _repr_html_(self) -> str:
        return table(*self._table(), self.notes)
