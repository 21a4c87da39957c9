"""RigExpert AntScope's .asd: JSON with frequencies in MHz, and R and X in ohms."""

import json

import numpy as np

from .trace import Request, Trace, reference_line, reflection_of


def recognises(lines: list[str]) -> bool:
    return next(line for line in lines if line.strip()).lstrip().startswith("{")


def parse(text: str, lines: list[str], request: Request) -> Trace:
    """AntScope saves JSON, with the frequency, R and X of each point."""
    try:
        points = json.loads(text, parse_int=float)["Measurements"]
        rows = [[point[key] for key in ("fq", "r", "x")] for point in points]
    except json.JSONDecodeError as error:
        raise request.error(f"is not valid JSON ({error.msg}); it may be cut short", error.lineno) from None
    except (KeyError, TypeError, RecursionError):
        raise request.error('is not an AntScope file: it needs "Measurements" with fq, r and x') from None
    if not rows or not all(isinstance(value, float | None) for row in rows for value in row):
        raise request.error('"Measurements" must list points whose fq, r and x are numbers')
    for name, stated in (("unit", "mhz"), ("form", "rx"), ("port", 1), ("columns", "by name")):
        request.agreed(name, stated)
    megahertz, resistance, reactance = np.array(rows, float).T
    z0 = request.z0 or 50.0
    account = (
        "format: AntScope",
        "parameter: S11",
        "frequency: fq in MHz",
        "values: r and x, of Z",
        reference_line(z0, False, request),
    )
    return Trace(megahertz * 1e6, reflection_of(resistance + 1j * reactance, z0), z0, account=account)
