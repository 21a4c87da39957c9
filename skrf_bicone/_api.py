"""The public names that need the numerical stack, which the package loads on first use."""

# ruff: noqa: F401
from ._fitting.compare import compare
from ._fitting.diagnosis.diagnose import diagnose
from ._fitting.diagnosis.report import Diagnosis
from ._fitting.invert import invert
from ._fitting.least_squares.fit import fit
from ._fitting.least_squares.result import FitResult
from ._fitting.plane import calibrate, deembed
from ._fitting.series.each import fit_each
from ._pulses.receive import receive
from ._pulses.transmit import transmit
from ._reading.deck import read_nec
from ._reading.read import read_vna
from ._reading.traces import read_traces
from ._reading.waveform import read_waveform
from ._results.array_solution import ArraySolution
from ._results.link import link
from ._results.netcdf import open_dataset
from ._results.save import save
from ._results.solution import Solution
from ._scene.antennas import Bicone, Dipole, HertzianDipole, Monocone, Monopole
from ._scene.array import Array
from ._scene.bow_tie import BowTie
from ._scene.feed import Feed
from ._scene.materials.base import AIR, Medium
from ._scene.pipes import Pipe
from ._scene.plates import Plate
from ._scene.ports import Connection, Drive
from ._scene.rods import RodProbe
from ._scene.scene import Scene
from ._scene.screens import Screen
from ._scene.surroundings import PEC, Graded, Ground, Layer, Shell
from ._scene.wire_shapes import RadialMast, WireCage
from ._scene.wires import Load, Wire, Wires
from ._solvers.cones.thin import ThinSolver
from ._solvers.registry import solvers
from ._solving.solve import solve
from ._studies.budget import link_budget
from ._studies.optimize import OptimizeResult, TuneResult, optimize, tune
from ._studies.resonance import resonances
from ._studies.site import site_attenuation
from ._studies.sweep import network_set, sweep
