"""The progress bar of long work."""

import sys

from tqdm import tqdm

_LOG_INTERVAL = 60.0  # seconds; a log keeps every redrawing


def idle() -> None:
    """Stands for a bar's `update` where nobody watches."""


def progress_bar(total: int | None, unit: str, enabled: bool) -> tqdm:
    """On standard error. A terminal or notebook sees it after a second, and a log once a minute."""
    watched = getattr(sys.stderr, "isatty", bool)() or "ipykernel" in sys.modules
    delay, interval = (1, 0.5) if watched else (_LOG_INTERVAL, _LOG_INTERVAL)
    return tqdm(
        total=total,
        unit=f" {unit}",
        disable=not enabled,
        delay=delay,
        leave=False,
        mininterval=interval,
        maxinterval=max(10, interval),
    )
