"""The `example` command."""

import click

from .._errors import FileError
from .._files import as_path, write_text
from .._starters import DEFAULT, starter, starters


def _list() -> None:
    for offered in starters().values():
        click.echo(
            f"{offered.name:<20}{offered.about}" + f" (needs: {offered.install})" * (not offered.usable)
        )
    click.echo("Write one into a folder with: skrf-bicone example DIR NAME")


def example(directory: str | None, name: str | None, listing: bool) -> None:
    if listing or directory is None:
        _list()
        return
    if name is not None and directory in starters() and name not in starters():
        directory, name = name, directory
    chosen, folder = starter(name or DEFAULT), as_path(directory)
    texts = {folder / file: text for file, text in chosen.files.items()}
    try:
        for file, text in texts.items():
            if file.exists() and file.read_bytes() != text.encode():
                raise FileError(f"{file}: exists and differs from the example; choose another folder")
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise FileError(f"{directory}: cannot be used as a folder ({error.strerror})") from None
    for file, text in sorted(texts.items()):
        write_text(file, text)
        click.echo(f"wrote {file}")
    if "synthetic.s1p" in chosen.files:
        click.echo("The sweep is synthetic: a finite-element solution plus noise, not a measurement.")
    if "synthetic.csv" in chosen.files:
        click.echo("The trace is synthetic: a moisture of 0.27 and 30 mS/m plus noise, not a measurement.")
    if not chosen.usable:
        click.echo(f"It needs a plugin. From the project's folder, run: {chosen.install}")
    click.echo(f"In {folder}, try: skrf-bicone {chosen.command}")
    if name is None:
        click.echo(f"The other starters are {', '.join(list(starters())[1:])}; name one after the folder.")
