"""One reflection, or a whole two-port, out of a Touchstone file's matrices."""

import numpy as np

from ..._arrays import Complexes
from ..._messages import Message, Term
from .titles import stated_port
from .touchstone import Matrices, matrices
from .trace import Request, Trace, reference_line, reflection_of


def _differential(data: Matrices, request: Request) -> tuple[Complexes, float]:
    """Sdd11 of a balanced antenna across ports 1 and 2, and its reference."""
    s = data.s[:, :2, :2]
    if s.shape[1] < 2 or np.isnan(s).all(axis=0).any() or data.z0[0] != data.z0[1] or data.own_z0 is not None:
        raise request.error(
            Message(
                [
                    Term("argument", "balanced", True),
                    " needs all four parameters of ports 1 and 2, against one reference",
                ]
            )
        )
    return (s[:, 0, 0] - s[:, 0, 1] - s[:, 1, 0] + s[:, 1, 1]) / 2, 2 * data.z0[0]


def _port(data: Matrices, request: Request) -> tuple[int, str]:
    """The row to read, and its parameter's name."""
    measured = np.array([not np.isnan(column).all() for column in np.diagonal(data.s, 0, 1, 2).T])
    if not measured.any():
        raise request.error("holds no reflection: S11 is only a filler, of zeros or -200 dB; measure it")
    if data.z0.size == 1:
        stated = stated_port(data.comments, request)
        request.pick_port({request.port or 1} & {1, stated or 1} or [stated or 1])
        return 0, f"S{stated or 1}{stated or 1}"
    pairs = [i for i, mode in enumerate(data.modes) if mode[0] == "D"]
    if pairs:
        number = request.pick_port(n for n, row in enumerate(pairs, 1) if measured[row] or len(pairs) == 1)
        return pairs[number - 1], f"Sdd{number}{number}"
    numbers = [int(mode[1:].partition(",")[0]) for mode in data.modes] or list(range(1, measured.size + 1))
    number = request.pick_port(port for port, there in zip(numbers, measured, strict=True) if there)
    return numbers.index(number), f"S{number}{number}"


def _against_one_reference(
    s11: Complexes, own: Complexes, z0: float, comments: list[str]
) -> tuple[Complexes, str]:
    """Power waves have S = (Z − Zp*)/(Z + Zp), and the others S = (Z − Zp)/(Z + Zp)."""
    power = any("uses the power definition" in line for line in comments)
    impedance = ((own.conj() if power else own) + own * s11) / (1 - s11)
    note = f", converted from each frequency's own ({'power' if power else 'travelling'} waves)"
    return np.where((own == z0) | (s11 == 1), s11, reflection_of(impedance, z0)), note


def parse(text: str, lines: list[str], request: Request) -> Trace:
    """The reflection of the port that was asked for, or the differential one of ports 1 and 2."""
    data, note = matrices(text, lines, request), ""
    if request.balanced and not data.modes:
        (s11, z0), name = _differential(data, request), "Sdd11, from ports 1 and 2"
    else:
        row, name = _port(data, request)
        s11, z0 = data.s[:, row, row], data.z0[row]
        if data.own_z0 is not None:
            s11, note = _against_one_reference(s11, data.own_z0[:, row], z0, data.comments)
    request.agreed("z0", z0)
    account = (
        data.account[0],
        f"parameter: {name}",
        *data.account[1:],
        reference_line(z0, data.z0_stated, request) + note,
    )
    return Trace(
        data.frequency,
        s11,
        z0,
        "magnitude" if data.magnitude_only else "complex",
        "\n".join(data.comments),
        account,
    )
