"""Paths across several scenes, and paths that follow others.

A name is a path, which every scene that has it shares, or `"0,2:path"` for those scenes alone.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from numbers import Real
from typing import Any, Generic, NamedTuple, Protocol, Self, TypeVar

from .._errors import InputError, SceneError, choices, shown
from .paths import Parameter, parameter


class _Described(Protocol):
    """A scene, as far as this module needs it. `scene` imports this one."""

    def with_values(self, values: Mapping[str, float]) -> Self: ...


Described = TypeVar("Described", bound=_Described)
Ties = dict[str, tuple[str, float]]
"""Each follower's varied leader, and its factor."""


class Target(NamedTuple):
    """A number of scene `index` that is set to a varied value times `factor`, plus `offset`."""

    index: int  # type: ignore[assignment]
    path: str
    factor: float = 1.0
    offset: float = 0.0

    def at(self, value: float) -> float:
        return self.factor * value + self.offset


def _prefixes(name: str) -> list[str]:
    prefix = name.rpartition(":")[0]
    return [word.strip() for word in prefix.split(",")] if prefix else []


def path_in(name: str) -> str:
    return name.rpartition(":")[2]


def names_in(tied: Mapping[str, Any] | None) -> list[str]:
    """The followers and leaders of a user's `tied`."""
    if not isinstance(tied, Mapping | None):
        raise InputError(f"tied: expected a dict, as in {{path: leader}}, got {shown(tied)}")
    return [name for follower, rule in (tied or {}).items() for name in (follower, _rule(rule)[0])]


def _rule(rule: Any) -> tuple[Any, Any]:
    return (rule[0], rule[1]) if isinstance(rule, tuple | list) and len(rule) == 2 else (rule, None)


@dataclass(frozen=True)
class Campaign(Generic[Described]):
    """Scenes, and the `keys` by which a name's prefix picks them. It knows a scene only by its paths."""

    scenes: Sequence[Described]
    keys: Sequence[str]

    @classmethod
    def of(
        cls, scenes: Sequence[Described], labels: Sequence[str] = (), names: Iterable[str] = ()
    ) -> "Campaign[Described]":
        """The prefixes of `names` count the scenes from 0, or else they are `labels`."""
        numbers = [str(index) for index in range(len(scenes))]
        used = {prefix for name in names if isinstance(name, str) for prefix in _prefixes(name)}
        if not labels or not used <= set(numbers):
            return cls(scenes, labels or numbers)
        if used <= set(labels) and any(labels.index(label) != int(label) for label in used):
            raise InputError(
                f"scene: {shown(min(used))} before a path could be a label or a scene's number; "
                "use labels that are not such small numbers"
            )
        return cls(scenes, numbers)

    def owners(self, name: str, argument: str = "free") -> tuple[int, ...]:
        """The scenes that a name is in."""
        if not isinstance(name, str):
            raise InputError(f"{argument}: expected a parameter path, got {shown(name)}")
        if strange := [prefix for prefix in _prefixes(name) if prefix not in self.keys]:
            raise InputError(
                f"{argument}: {shown(name)} names no sweep or scene, since there is no {shown(strange[0])}; "
                f"they are {', '.join(self.keys[:20])}"
            )
        named, found, errors = [self.keys.index(prefix) for prefix in _prefixes(name)], [], []
        for index in dict.fromkeys(named or range(len(self.scenes))):
            try:
                parameter(self.scenes[index], path_in(name))
                found.append(index)
            except SceneError as error:
                errors.append(SceneError(name, error.problem) if named else error)
        if errors and (named or not found):
            raise errors[0]
        return tuple(found)

    def parameter(self, name: str, argument: str = "free") -> Parameter:
        """In the first scene that has it."""
        return parameter(self.scenes[self.owners(name, argument)[0]], path_in(name))

    def _places(self, name: str, argument: str) -> set[tuple[int, str]]:
        return {(index, path_in(name)) for index in self.owners(name, argument)}

    def ties(self, tied: Mapping[str, Any] | None, varied: Iterable[str]) -> Ties:
        """Each entry is `follower: (leader, factor)`, or `follower: leader` to keep the scenes' own ratio.

        A leader may itself follow another.
        """
        if not names_in(tied):
            return {}
        rules = {follower: _rule(rule) for follower, rule in (tied or {}).items()}
        roots = {name: self._places(name, "free") for name in varied}
        places = {name: self._places(name, "tied") for name in rules}
        for follower, own in places.items():
            if any(own & other for name, other in places.items() if name != follower):
                raise InputError(f"tied: {follower} is tied twice; tie it once")

        def root_of(follower: str, behind: tuple[str, ...]) -> tuple[str, float]:
            """The varied name at the head of a chain of ties, and the product of the factors along it."""
            if follower in behind:
                loop = " follows ".join((*behind[behind.index(follower) :], follower))
                raise InputError(f"tied: {loop}, which is a loop; free one of them, and tie the others to it")
            leader, factor = rules[follower]
            try:
                wanted = self._places(leader, "tied")
            except InputError:
                wanted = {(-1, "")}
            holder = next((name for name, own in [*places.items(), *roots.items()] if wanted <= own), None)
            if holder is None:
                raise InputError(
                    f"tied: {follower} must follow a varied path, not {shown(leader)}; "
                    + choices(leader, roots)
                )
            root, further = root_of(holder, (*behind, follower)) if holder in rules else (holder, 1.0)
            own, led = self.parameter(follower).value, self.parameter(leader).value
            if factor is None and (led or not own):
                factor = own / led if led else 1.0
            if not isinstance(factor, Real):
                raise InputError(f"tied: {follower} needs a factor, as in ({leader!r}, 1.5)")
            return root, float(factor) * further

        ties = {follower: root_of(follower, ()) for follower in rules}
        for follower, own in places.items():
            if any(own & other for other in roots.values()):
                raise InputError(f"tied: {follower} is also varied; do one or the other")
        return ties

    def targets(self, name: str, ties: Ties, argument: str = "free") -> tuple[Target, ...]:
        """All that moves with a varied name: its own path first, and then its followers."""
        moved = {name: 1.0} | {
            follower: factor for follower, (leader, factor) in ties.items() if leader == name
        }
        return tuple(
            Target(index, path_in(follower), factor)
            for follower, factor in moved.items()
            for index in self.owners(follower, argument)
        )

    def with_values(self, values: Mapping[str, float], ties: Ties) -> list[Described]:
        changes: list[dict[str, float]] = [{} for _ in self.scenes]
        for name, value in values.items():
            for target in self.targets(name, ties):
                changes[target.index][target.path] = target.at(value)
        return [scene.with_values(own) for scene, own in zip(self.scenes, changes, strict=True)]


def varied_scene(scene: Described, values: Mapping[str, float], ties: Ties) -> Described:
    """For one scene, whose names are plain paths."""
    return scene.with_values(
        {**values, **{path: factor * values[leader] for path, (leader, factor) in ties.items()}}
    )
