"""The `example` command."""

from importlib import resources

import click

from .._errors import FileError
from .._files import as_path, write_text


def example(directory: str) -> None:
    folder = as_path(directory)
    texts = {
        folder / each.name: each.read_text("utf-8")
        for each in (resources.files(__package__) / "example").iterdir()
    }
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
    click.echo("The sweep is synthetic: a finite-element solution plus noise, not a measurement.")
