"""What several commands print alike."""

from typing import Any

import click
import numpy as np


def span(frequency: Any) -> str:
    low, high = float(frequency.min()) / 1e6, float(frequency.max()) / 1e6
    return (
        f"{frequency.size} frequencies from {low:g} to {high:g} MHz" if frequency.size > 1 else f"{low:g} MHz"
    )


def about(dataset: Any) -> None:
    approximate = " (approximate: its model error comes on top)" * dataset.attrs["approximate"]
    error = f", numerical error up to {float(dataset.error.max()):.1e}" if "error" in dataset else ""
    band = (
        span(dataset.frequency)
        if "frequency" in dataset
        else f"up to {dataset.attrs['bandwidth'] / 1e6:.4g} MHz"
    )
    click.echo(f"solver {dataset.attrs['solver']}{approximate}, {band}{error}")


def rows(columns: dict[str, Any], most: int = 40) -> None:
    """A table, thinned to evenly spaced rows if it has more than `most`."""
    click.echo("".join(f"{name:>13}" for name in columns))
    values = [np.asarray(column) for column in columns.values()]
    for i in np.unique(np.linspace(0, values[0].size - 1, most).round().astype(int)):
        click.echo(
            "".join(
                f"{column[i]:>13}" if isinstance(column[i], str) else f"{column[i]:13.5g}"
                for column in values
            )
        )


def table(frequency: Any, columns: dict[str, Any]) -> None:
    """A glance at a band."""
    rows({"MHz": frequency / 1e6, **columns}, 11)
