"""The user's measurement: a sweep of one port or of several, or the traces of a TDR or a radar."""

import functools
import math
import re
from contextlib import suppress
from typing import Any, Literal, NamedTuple

import numpy as np

from .. import _api as api
from .._arrays import Complexes
from .._errors import BiconeError, FileError, holding_warnings, warn
from .._reading.formats import radar
from .._reading.n_port import read_network
from .._reading.read import statement
from .._reading.traces import some_of
from .files import Upload
from .typed import listed_values

Kind = Literal["sweep", "ports", "traces"]
_OF_TRACES = ("traces", "gate", "with_incident")
_TYPED: dict[str, Any] = {"port": int, "z0": float, "columns": lambda text: list(map(int, text.split(",")))}
_USUAL_TRACES = 12  # of a gather; more take longer and tell little more
_LONGEST_TRACE = 1e-4  # seconds; a first column that spans more is no TDR's time
_COUPLED = 0.01  # a transmission that no VNA's noise reaches
_SMOOTH = 0.7  # the mean square step in a transmission's size, over its variance; noise gives 2


class Measurement(NamedTuple):
    """`data` is a Network, or traces. It came from the `upload`, and perhaps a `second` file.

    `options` are those that `read_vna` needed, and `arguments` those that `compare` and `fit` need. A
    gather's traces are so many metres, its `offsets`, further apart than the file's first.
    """

    kind: Kind
    data: Any
    upload: Upload
    second: Upload | None
    account: list[str]
    options: dict[str, Any]
    arguments: dict[str, Any]
    offsets: tuple[float, ...] = ()

    @property
    def ports(self) -> int:
        return 1 + bool(self.offsets) if self.kind == "traces" else self.data.nports

    @property
    def summary(self) -> str:
        if self.kind == "traces":
            count, time = len(self.data), 1e9 * self.data.time.values
            return f"{self.upload.name}: {count} trace{'s' * (count > 1)}, {time[0]:.4g} to {time[-1]:.4g} ns"
        mhz, ports = self.data.f / 1e6, f"{self.ports} ports, " * (self.ports > 1)
        return f"{self.upload.name}: {ports}{mhz.size} points, {mhz[0]:g} to {mhz[-1]:g} MHz"


class Source(NamedTuple):
    """A measurement's file, with the settings that were `given` for it.

    A `second` file holds a sweep's phase or a radar's header. A starter's own is `foreign` to other scenes.
    """

    upload: Upload
    second: Upload | None = None
    given: tuple[tuple[str, Any], ...] = ()
    foreign: bool = False

    def read(self, quietly: bool = True) -> Measurement:
        """Raises if it cannot be read."""
        found, notices = _read(self)
        for notice in () if quietly else notices:
            warn(*notice)
        return found


def is_radar(upload: Upload) -> bool:
    return upload.ending.lower() in radar.READERS


def _one_port(source: Source) -> Measurement:
    upload, phase, options = source.upload, source.second, {}
    for name, value in source.given:
        try:
            if name not in ("holds", *_OF_TRACES):
                options[name] = _TYPED[name](value) if name in _TYPED else value
        except ValueError:
            wanted = "numbers such as 1,4,5" if name == "columns" else "a number"
            raise FileError(f"{name}: expected {wanted}") from None
    if phase is None:
        network = upload.read(lambda path: api.read_vna(path, **options))
    else:
        network = upload.read(
            lambda path: phase.read(lambda other: api.read_vna(path, phase=other, **options))
        )
    account = statement(network)
    if re.search(r"\d ports", account[0]):
        account.append("to fit all its ports, set holds to ports under How it is read")
    return Measurement("sweep", network, upload, phase, account, options, {})


def _ports(source: Source) -> Measurement:
    network = source.upload.read(read_network)
    if network.nports == 1:
        return _one_port(source)
    account = ["each port is one antenna; to use one alone, give its port under How it is read"]
    return Measurement("ports", network, source.upload, None, account, {}, {})


def _shows_coupling(s: Complexes) -> bool:
    """Whether it has three ports or more, or a transmission that is too strong or too smooth for noise."""
    between = np.abs(s[:, ~np.eye(s.shape[1], dtype=bool)])
    scatter = np.mean(np.diff(between, axis=0) ** 2, axis=0) if len(s) > 2 else np.inf
    return bool(
        s.shape[1] > 2 or (between > _COUPLED).any() or (scatter < _SMOOTH * between.var(axis=0)).any()
    )


def _traces(source: Source) -> Measurement:
    upload, given, of_radar = source.upload, dict(source.given), is_radar(source.upload)
    whole = upload.read(api.read_traces, source.second).assign_attrs(file=upload.name)
    usual = f"::{math.ceil(len(whole) / _USUAL_TRACES)}" if of_radar else "0"
    traces, account = some_of(whole, given.get("traces", usual), "traces"), whole.read_as.split("\n")
    if len(traces) < len(whole):
        account.append(f"{len(traces)} of its {len(whole)} traces are used; choose them under How it is read")
    arguments: dict[str, Any] = {"pulse": "unknown" if of_radar else "step"}
    if given.get("with_incident") or "Acclima" in account[0]:
        arguments["with_incident"] = True
    if "gate" in given:
        arguments["gate"] = listed_values("gate", given["gate"], "s", "ns")
    found = Measurement("traces", traces, upload, source.second, account, {}, arguments)
    if not of_radar:
        return found
    if "position" not in whole.coords or not np.ptp(whole.position.values):
        raise FileError(f"{upload.name}: gives its traces no positions; record a wide-angle gather with them")
    account.append("taken as a wide-angle gather: port 2 is where the receiver was for the first trace")
    return found._replace(offsets=tuple(abs(traces.position - whole.position[0]).values.tolist()))


_READERS = {"sweep": _one_port, "ports": _ports, "traces": _traces}


@functools.lru_cache(16)
def _read(source: Source) -> tuple[Measurement, list[Any]]:
    """Unless the user says what it holds, it is a sweep; and if it cannot be one, it may be traces."""
    given = dict(source.given)
    if "holds" in given:
        kind = given["holds"]
    elif is_radar(source.upload) or given.keys() & set(_OF_TRACES):
        kind = "traces"
    else:
        kind = "sweep"
    if kind == "sweep" and not (given or source.second):
        with suppress(BiconeError), holding_warnings() as notices:
            found = _ports(source)
            if found.ports == 1 or _shows_coupling(found.data.s):
                return found, notices
    try:
        with holding_warnings() as notices:
            return _READERS[kind](source), notices
    except BiconeError:
        with suppress(BiconeError), holding_warnings() as notices:
            if not given and np.ptp((found := _traces(source)).data.time.values) < _LONGEST_TRACE:
                return found, notices
        raise
