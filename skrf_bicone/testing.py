"""The contract that every solver keeps, as tests that a plugin's author can inherit.

The module needs no test runner of its own. Under pytest:

    class TestMySolver(SolverContract):
        solver = "my-solver"
        scenes = [sb.Scene(sb.Dipole(0.72, 0.001, 0.01))]
"""

import dataclasses
import pickle
import tempfile
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from unittest import SkipTest

import numpy as np
import skrf
import xarray as xr

from . import _api as api
from ._arrays import Reals
from ._errors import UnsupportedError
from ._results.solution import solved_of
from ._scene.antennas import Antenna
from ._scene.orientation import is_symmetric
from ._solvers.registry import as_solved, refusal_of

__all__ = ["SolverContract"]


@dataclass(frozen=True)
class _Stranger(Antenna):
    kind = "stranger"

    def outline(self) -> list[Reals]:
        return [np.array([[0.01, 0.0], [0.01, 0.1]])]


def _skip_if_unchecked(tried: int, refusals: list[str], if_none: str) -> None:
    """A test whose every scene was refused has shown nothing, and must not count as passed."""
    if len(refusals) == tried:
        raise SkipTest(refusals[0] if refusals else if_none)


class SolverContract:
    """Set `solver` (a name) and `scenes` (some that it takes); `frequency` and `rtol` have defaults."""

    solver: str
    scenes: Sequence[api.Scene]
    frequency: Sequence[float] = (99e6, 101e6)
    rtol: float = 1e-4

    def _solve(self, scene: api.Scene) -> api.Solution:
        return api.solve(scene, self.frequency, solver=self.solver, rtol=self.rtol)

    def _refusal(self, scene: api.Scene) -> str:
        try:
            self._solve(scene)
        except UnsupportedError as error:
            return str(error)
        return ""

    def _solutions(self) -> Iterator[api.Solution]:
        assert self.scenes, "list at least one scene"
        return map(self._solve, self.scenes)

    def test_is_registered_and_can_go_to_a_worker(self) -> None:
        solver = api.solvers()[self.solver]
        assert solver.summary
        assert pickle.loads(pickle.dumps(solver)).name == self.solver

    def test_results_are_passive_labelled_and_survive_files(self) -> None:
        for solution in self._solutions():
            dataset = solution.dataset(theta_deg=[30, 60])
            assert dataset.attrs["approximate"] == api.solvers()[self.solver].approximate
            assert np.array_equal(dataset.frequency, self.frequency)
            assert ((dataset.error >= 0) & (dataset.error <= self.rtol)).all()
            for name, variable in dataset.variables.items():
                assert {"units", "long_name"} <= set(variable.attrs), name
            if "current" in dataset:
                assert dataset.current.dims in (("frequency", "position"), ("frequency", "wire", "position"))
                assert np.isfinite(dataset.current).all()
            with tempfile.TemporaryDirectory() as folder:
                self._check_files(solution, dataset, Path(folder))

    def _check_files(self, solution: api.Solution, dataset: xr.Dataset, folder: Path) -> None:
        api.save(dataset, folder / "result.nc")
        loaded = api.open_dataset(folder / "result.nc")
        assert loaded.identical(dataset)
        assert api.Scene.from_dataset(loaded) == solution.scene
        solution.scene.to_toml(folder / "scene.toml")
        assert api.Scene.from_toml(folder / "scene.toml") == solution.scene
        if "impedance" in dataset:
            assert dataset.impedance.dims == ("frequency",)
            assert (dataset.impedance.real > 0).all()
            api.save(solution.network(), folder / "result.s1p")
            network = skrf.Network()
            network.read_touchstone(folder / "result.s1p")
            assert np.allclose(network.s[:, 0, 0], dataset.s11, rtol=0, atol=1e-12)

    def test_a_ground_without_contrast_changes_nothing(self) -> None:
        """Or else it is refused, and in the solver's own words."""
        solver, refused = api.solvers()[self.solver], 0
        for scene in self.scenes:
            alone = dataclasses.replace(scene, ground=None, feed_height=None, inclusions=())
            height = 2 * max([scene.antenna.reach, 0.1, *(shell.radius for shell in scene.capsule)])
            over = dataclasses.replace(alone, ground=api.Ground(scene.medium), feed_height=height)
            if reason := refusal_of(solver, over):
                refused += 1
                assert reason in self._refusal(over)
            else:
                one, two = self._solve(alone), self._solve(over)
                if solved_of(one).impedance is None:
                    pair = one.near_field(height, 0.0).e_z.values, two.near_field(height, height).e_z.values
                else:
                    pair = one.impedance.values, two.impedance.values
                assert np.allclose(*pair, rtol=3 * self.rtol, atol=0)
        if any(scene.ground is not None for scene in self.scenes):
            assert refused < len(self.scenes), "it takes a ground, but refuses each one without contrast"

    def test_a_tilt_near_the_ground_is_heeded_or_refused(self) -> None:
        """In a ground without contrast, a tilt must turn the field, and do nothing else."""
        upright = [scene for scene in self.scenes if is_symmetric(scene) and not scene.antenna.on_plane]
        refusals = []
        for scene in upright:
            alone = dataclasses.replace(scene, ground=None, feed_height=None, inclusions=(), tilt_deg=50)
            far = 4 * max([scene.antenna.reach, 0.1, *(shell.radius for shell in scene.capsule)])
            over = dataclasses.replace(alone, ground=api.Ground(scene.medium), feed_height=far)
            try:
                one, two = (
                    self._solve(variant).near_field(far, variant.feed_height or 0, phi_deg=70)
                    for variant in (alone, over)
                )
            except UnsupportedError as error:
                refusals.append(str(error))
                continue
            one_e, two_e = (fields[["e_rho", "e_phi", "e_z"]].to_dataarray().values for fields in (one, two))
            assert np.abs(one_e - two_e).max() <= max(30 * self.rtol, 1e-3) * np.abs(one_e).max()
        _skip_if_unchecked(len(upright), refusals, "no scene is an upright antenna of revolution")

    def test_a_band_is_its_frequencies_one_by_one(self) -> None:
        """The radiators of a band, and several soils in one solve, give what each gives alone."""
        solver, band = api.solvers()[self.solver], np.sort(self.frequency)
        for scene in self.scenes:
            both = self._solve(scene).dataset(theta_deg=[30, 60])
            last = api.solve(scene, self.frequency[-1], solver=solver, rtol=self.rtol).dataset(
                theta_deg=[30, 60]
            )
            if "e_theta" in both:
                allowed = max(30 * self.rtol, 1e-3) * np.abs(last.e_theta.values).max()
                assert np.abs(both.e_theta.values[-1] - last.e_theta.values[0]).max() <= allowed
            if solver.takes_soils(scene):
                scenes = [as_solved(dataclasses.replace(scene, medium=api.Medium(eps_r))) for eps_r in (1, 2)]
                together = solver.solve_soils(scenes, band, self.rtol).impedance
                alone = [solver.solve(variant, band, self.rtol).impedance for variant in scenes]
                assert np.allclose(np.ravel(together), np.ravel(alone), rtol=3 * self.rtol, atol=0)  # type: ignore[arg-type]

    def test_the_power_balances(self) -> None:
        """With nothing around to absorb it, what the terminals accept is lost in the antenna or radiated."""
        scenes, refusals = () if api.solvers()[self.solver].approximate else self.scenes, []
        for scene in scenes:
            alone = dataclasses.replace(scene, ground=None, feed_height=None, inclusions=(), medium=api.AIR)
            try:
                power = self._solve(alone).power()
            except UnsupportedError as error:
                refusals.append(str(error))
                continue
            endless = getattr(scene.antenna, "cable_length", 0) is None  # which guides some power away
            assert endless or (abs(power.absorbed) <= max(100 * self.rtol, 1e-3) * power.accepted).all()
        _skip_if_unchecked(len(scenes), refusals, "an approximate solver need not conserve power")

    def test_refuses_an_unknown_antenna_in_one_line(self) -> None:
        reason = api.solvers()[self.solver].refusal(api.Scene(_Stranger()))
        assert reason
        assert "\n" not in reason
        assert reason in self._refusal(api.Scene(_Stranger()))
