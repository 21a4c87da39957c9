"""What a fit returns."""

import itertools
import json
from collections.abc import Sequence
from dataclasses import dataclass, field
from numbers import Integral
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from ..._errors import InputError, shown
from ..._html import table
from ..._results.labels import labelled
from ..._scene.array import array_of
from ..._scene.scene import Scene
from .channels import Channel
from .descent import Minimum
from .in_time import stacked
from .problem import Problem
from .sampling import drawn
from .uncertainty import Uncertainty

_MOST_SAMPLES = 1_000_000
_PER_SWEEP = ("sweep_name", "magnitude_only", "max_s11", "rms_db")


class Setting(NamedTuple):
    """What a fit was told beside its problem.

    `whole` are the channels with their bad points, and `spreads` the tolerances. Each scene has one of the
    `names` of the sweeps, and one of the `keys` by which a prefix picks it. It `began` at that processor
    time. Sweeps may have a `gate`.
    """

    whole: list[Channel]
    spreads: dict[str, float]
    noise_known: bool
    names: list[str]
    keys: Sequence[str]
    began: float
    gate: Any = None


class Fitted(NamedTuple):
    """A fit as it ended, for those who carry it further. It took so many `seconds` of processor time."""

    problem: Problem
    setting: Setting
    best: Minimum
    uncertainty: Uncertainty
    seconds: float


@dataclass(frozen=True, eq=False)
class FitResult:
    """What `fit` returns. `values` and `stderr` are dicts by path, in SI units.

    `scenes` and `comparisons` (Datasets from `compare`, with the residuals) have one entry for each
    sweep. `noise` is the rms of each part of the residual. `notes` repeats the fit's warnings.
    `contributions` (`parameter`, `source`) is the standard error that white noise, the VNA's ripple
    and each of the `tolerances` would give alone; their squares add up to that of `stderr`.
    `rivals` are the values of other minima that fit as well. For a two-port, `transmission`
    compares S21. For arrays, `scenes` are Arrays, and `transmission` has all their
    transmissions end to end. If bad points were left out, each comparison marks them in `left_out`.
    """

    values: dict[str, float]
    stderr: dict[str, float]
    correlation: xr.DataArray
    scenes: tuple[Scene, ...]
    comparisons: tuple[xr.Dataset, ...]
    noise: float
    notes: tuple[str, ...]
    _units: tuple[str, ...] = field(repr=False)
    contributions: xr.DataArray = field(default_factory=xr.DataArray)
    rivals: tuple[dict[str, float], ...] = ()
    transmission: xr.Dataset | None = None
    _fitted: Fitted | None = field(default=None, repr=False)

    @property
    def scene(self) -> Scene:
        """The fitted scene or array; the first, if there are several."""
        return self.scenes[0]

    @property
    def _of_traces(self) -> bool:
        return any("time" in comparison.dims for comparison in self.comparisons)

    @property
    def rms_s11(self) -> float:
        """The rms of the complex residual over the reflections' good points; NaN if only S21 was fitted.

        Of traces it is their `rms_trace`: the residual as a share of each one's span.
        """
        if self._of_traces:
            return float(np.sqrt(np.mean([own.attrs["rms_trace"] ** 2 for own in self.comparisons])))
        good = [
            comparison.residual[~comparison.left_out] if "left_out" in comparison else comparison.residual
            for comparison in self.comparisons
        ]
        residuals = np.concatenate(good or [[np.nan]])
        return float(np.sqrt(np.mean(np.abs(residuals) ** 2)))

    def sample(self, count: int, *, seed: Any = None, scene: int | str = 0) -> list[Any]:
        """Scenes drawn from the fit's uncertainty, for the error bar of anything that you predict from it.

        They keep the correlations, the bounds and the widening for ripple, and the inputs that have
        `tolerances` vary with them. They do not visit `rivals`. `scene` picks one of several scenes, by its
        number or label.
        """
        problem, setting, best, found, _ = fitted_of(self)
        if not isinstance(count, Integral) or isinstance(count, bool) or not 1 <= count <= _MOST_SAMPLES:
            raise InputError(f"count: expected a whole number from 1 to {_MOST_SAMPLES}, got {shown(count)}")
        places: dict[Any, int] = {
            key: place for place, key in enumerate(setting.keys[: len(self.scenes)])
        } | {i: i for i in range(len(self.scenes))}
        if not isinstance(scene, str | Integral) or scene not in places:
            raise InputError(
                f"scene: this fit has no {shown(scene)}; its scenes are {', '.join(setting.keys)}"
            )
        try:
            random = np.random.default_rng(seed)
        except (TypeError, ValueError):
            raise InputError(f"seed: expected a whole number from 0, got {shown(seed)}") from None
        run = problem.wiring.arrays[places[scene]] if problem.wiring.arrays else [places[scene]]
        draws = itertools.islice(
            drawn(problem, best.x, found, setting.spreads, setting.keys, run, random), count
        )
        return [array_of(draw) if problem.wiring.arrays else draw[0] for draw in draws]

    def dataset(self) -> xr.Dataset:
        """Everything in one Dataset, for `save`. The sweeps are laid end to end along `point`."""
        variables: dict[Any, Any] = {}
        coords: dict[Any, Any] = {}
        attrs: dict[Any, Any] = {}
        if self.transmission is not None:
            link = self.transmission[["s21_model", "s21_measured", "residual_s21"]].rename(
                frequency="link_frequency"
            )
            variables = dict(link.data_vars.variables)
            coords = dict(link.coords.variables)
            attrs = dict(link.attrs)
        if self._of_traces:
            traces = stacked(self.comparisons)
            variables, coords, attrs = (
                dict(traces.data_vars.variables),
                dict(traces.coords.variables),
                dict(traces.attrs),
            )
        elif self.comparisons:
            points = xr.concat(
                [comparison.swap_dims(frequency="point") for comparison in self.comparisons], "point"
            )
            sweep = np.repeat(
                np.arange(len(self.comparisons)),
                [comparison.frequency.size for comparison in self.comparisons],
            )
            variables = dict(points.data_vars.variables) | variables
            coords |= {"frequency": points.frequency.variable, "sweep": ("point", sweep)}
            attrs |= {name: value for name, value in points.attrs.items() if name not in _PER_SWEEP}
        variables |= {
            "value": ("parameter", list(self.values.values())),
            "stderr": ("parameter", list(self.stderr.values())),
            "unit": ("parameter", list(self._units)),
            "correlation": self.correlation,
            "contribution": self.contributions,
        }
        attrs |= {
            "rms_trace" if self._of_traces else "rms_s11": self.rms_s11,
            "noise": self.noise,
            "notes": "\n".join(self.notes),
        }
        attrs |= {
            "scenes": json.dumps([scene.to_dict() for scene in self.scenes]),
            "rivals": json.dumps(self.rivals),
        }
        return labelled(variables, coords, attrs)

    def _rows(self) -> list[tuple[str, str, str]]:
        """Each parameter's name, its value with its error and unit, and where the error comes from."""
        rows = []
        for (name, value), unit, parts in zip(
            self.values.items(), self._units, self.contributions, strict=True
        ):
            sources = [
                f"{source} {part:.2g}"
                for source, part in zip(parts.source.values, parts.values, strict=True)
                if part
            ]
            margin, symbol = self.stderr[name], "" if unit == "1" else f" {unit}"
            amount = f"{value:.6g} ± {margin:.2g}{symbol}"
            if not np.isfinite(margin):
                amount, sources = f"{value:.6g}{symbol}, undetermined", []
            rows.append((name, amount, ", ".join(sources) * (len(sources) > 1)))
        return rows

    def _summary(self) -> list[str]:
        if self._of_traces:
            return [f"rms residual: {self.rms_s11:.2%} of the trace's span"]
        lines = [f"rms residual in S11: {self.rms_s11:.2g}"] * bool(self.comparisons)
        if self.transmission is not None:
            lines.append(
                f"rms residual in S21: {self.transmission.attrs['relative_rms_s21']:.2%} of its size"
            )
        return lines

    def __repr__(self) -> str:
        width = max(map(len, self.values))
        rows = [
            f"{name:<{width}}  {amount}" + f"  ({sources})" * bool(sources)
            for name, amount, sources in self._rows()
        ]
        return "\n".join([*rows, *self._summary(), *(f"note: {note}" for note in self.notes)])

    def _repr_html_(self) -> str:
        return table(
            ("parameter", "value ± standard error", "sources of error"),
            self._rows(),
            [*self._summary(), *self.notes],
        )


def fitted_of(result: FitResult) -> Fitted:
    """What lies behind a public result, for the package's own use."""
    fitted = result._fitted if isinstance(result, FitResult) else None  # noqa: SLF001
    if fitted is None:
        raise InputError(f"result: expected what `fit` returns, got {shown(result)}")
    return fitted


def units_of(result: FitResult) -> tuple[str, ...]:
    """Of its values, in their order."""
    return result._units  # noqa: SLF001
