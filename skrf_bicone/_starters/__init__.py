"""Scenes to start from. Each is a folder of files, described in index.toml."""

import tomllib
from importlib import resources
from typing import NamedTuple

from .._errors import InputError, choices, shown
from .._scene.antennas import Antenna
from .._scene.kinds import kinds

DEFAULT = "buried-bicone"


class Starter(NamedTuple):
    """`command` is one to try, in its folder. `install` is the command that adds the plugin it needs."""

    name: str
    about: str
    command: str
    install: str = ""

    @property
    def files(self) -> dict[str, str]:
        return {
            file.name: file.read_text("utf-8")
            for file in (resources.files(__package__) / self.name).iterdir()
        }

    @property
    def usable(self) -> bool:
        return tomllib.loads(self.files["scene.toml"])["antenna"]["kind"] in kinds(Antenna)


def starters() -> dict[str, Starter]:
    index = tomllib.loads((resources.files(__package__) / "index.toml").read_text("utf-8"))
    return {name: Starter(name, **entry) for name, entry in index.items()}


def starter(name: str) -> Starter:
    known, key = starters(), "-".join(name.lower().replace("_", " ").split())
    if key not in known:
        raise InputError(f"example: {shown(name)} is unknown; {choices(key, known)}")
    return known[key]
