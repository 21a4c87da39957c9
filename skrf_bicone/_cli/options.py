"""Arguments that several commands share."""

import functools
from collections.abc import Callable
from typing import Any

import click

Decorator = Callable[[Any], Any]


def _all(*decorators: Decorator) -> Decorator:
    return lambda function: functools.reduce(
        lambda inner, decorator: decorator(inner), reversed(decorators), function
    )


def outputs(endings: str) -> Decorator:
    return click.option(
        "-o",
        "--output",
        "outputs",
        multiple=True,
        metavar="FILE",
        help=f"Write {endings}, by ending."
        + " A figure may also be .pdf or .svg." * (".png" in endings)
        + " Repeats.",
    )


def solving(rtol: float) -> Decorator:
    return _all(
        click.option("--solver", help="A name from `solvers`. By default, the first exact one that fits."),
        click.option(
            "--rtol",
            type=float,
            help=f"Relative tolerance of the impedance: {rtol:g}, or what the solver can reach.",
        ),
    )


band = click.option(
    "--frequency", nargs=3, metavar="START STOP POINTS", help="Instead of the scene's [frequency] table."
)
z0 = click.option(
    "--z0", type=float, default=50.0, show_default=True, help="Reference impedance of S11, in ohms."
)
modelling = _all(click.argument("scene"), band, z0, solving(1e-6))
at = click.option("--at", metavar="FREQUENCY", help="One frequency, or A,B,C, instead of the band.")
power = click.option(
    "--power", default="1 W", show_default=True, help="The transmitter's power, as in 25mW or 14dBm."
)
tie = click.option(
    "--tie", multiple=True, metavar="PATH=LEADER", help="Keep PATH in proportion to a varied path. Repeats."
)


local = click.option(
    "--local", is_flag=True, help="The wave is the one at the antenna; the ground's echo of it is not added."
)


def phi(of: str) -> Decorator:
    return click.option("--phi", "phi_deg", type=float, help=f"The azimuth {of}, in degrees from +x.")


def aiming(default: str) -> Decorator:
    aims = click.Choice(["resonance", "match", "efficiency", "field"])
    return _all(
        click.option("--aim", type=aims, default=default, show_default=True),
        click.option("--receiver", nargs=2, metavar="RHO Z", help="The point for --aim field."),
        phi("of --receiver"),
        power,
        tie,
        z0,
        solving(1e-6),
    )


def points(required: bool) -> Decorator:
    return click.option(
        "--point",
        "points",
        nargs=2,
        multiple=True,
        required=required,
        metavar="RHO Z",
        help="A point for the field: its distance from the axis, and its height. Repeats.",
    )


reading = _all(
    click.option(
        "--band", nargs=2, metavar="START STOP", help="Use only these frequencies, as in 100MHz 300MHz."
    ),
    click.option("--port", type=int, help="The port to read from a multi-port file."),
    click.option("--unit", help="The unit of frequency, if the file has none."),
    click.option("--form", help="What the value columns hold: ri, ma, db, rl, rx, ma-rad or db-rad."),
    click.option("--z0", type=float, help="The reference impedance, if the file has none (50)."),
    click.option("--columns", metavar="F,A,B", help="The frequency and value columns, counted from 1."),
    click.option("--decimal", help="The decimal mark, a point or a comma."),
    click.option("--phase", metavar="FILE", help="A second file that holds the phase."),
    click.option("--magnitude-only", is_flag=True, help="Use |S11| alone."),
    click.option("--balanced", is_flag=True, help="Use Sdd11 of an antenna across ports 1 and 2."),
    click.option("--sheet", help="The sheet of a workbook."),
    click.option(
        "--calibration",
        nargs=3,
        metavar="OPEN SHORT LOAD",
        help="Raw sweeps of the standards, to correct with.",
    ),
    click.option(
        "--ideals",
        nargs=3,
        metavar="OPEN SHORT LOAD",
        help="What the standards truly are: a scene (.toml), a sweep, or the word open, short or load.",
    ),
)
noise = click.option(
    "--noise", type=float, help="Standard deviation of each part of S11. By default it is estimated."
)


tolerances = click.option(
    "--tolerance",
    "tolerances",
    multiple=True,
    metavar="PATH=VALUE",
    help="The standard deviation of an input, as in antenna.arm_length=2mm. Repeats.",
)
fitting = _all(
    click.option(
        "--free",
        multiple=True,
        required=True,
        metavar="PATH",
        help="A parameter to fit, such as feed.delay. Repeats.",
    ),
    click.option(
        "--bound",
        "bounds",
        nargs=3,
        multiple=True,
        metavar="PATH LOW HIGH",
        help="Limits on a free parameter. Repeats.",
    ),
    click.option(
        "--search/--no-search", default=True, help="Look widely before the local fit (the default)."
    ),
    tie,
    noise,
)
two_port = _all(
    click.option(
        "--distance",
        help="SWEEP is between two antennas this far apart. For traces, give A,B,C or START:STOP:COUNT, "
        "or only the first.",
    ),
    click.option("--receiver", metavar="SCENE", help="The antenna at port 2, if it differs from the first."),
    click.option(
        "--reflections/--no-reflections", default=True, help="Use S11 and S22 beside S21 (the default)."
    ),
)
in_time = _all(
    click.option("--pulse", help="SWEEP holds traces of this pulse: step, unknown, or a waveform's file."),
    click.option(
        "--with-incident", is_flag=True, help="The traces hold the pulse itself, and not only its echo."
    ),
    click.option(
        "--traces", metavar="START:STOP:STEP", help="Use only these traces of a file, counted from 0."
    ),
    click.option("--gate", nargs=2, metavar="START STOP", help="Use only these times, as in 0ns 20ns."),
)
cluster = _all(
    click.option("--workers", type=click.IntRange(min=1), help="Run on this many local dask workers."),
    click.option("--scheduler", metavar="ADDRESS", help="Run on this dask scheduler."),
)
outliers = click.option("--keep-outliers", is_flag=True, help="Do not leave bad points out.")


def whole_fit(endings: str) -> Decorator:
    """All that `fit` takes, and so `diagnose` too."""
    sweeps = click.argument("sweeps", nargs=-1, required=True, metavar="SWEEP...")
    return _all(
        click.argument("scene"),
        sweeps,
        fitting,
        outputs(endings),
        solving(1e-5),
        reading,
        tolerances,
        outliers,
        two_port,
        in_time,
    )
