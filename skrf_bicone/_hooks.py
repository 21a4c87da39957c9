"""The plugin hooks, and the manager that survives a broken plugin."""

import functools
from collections.abc import Callable, Sequence
from importlib import metadata
from typing import Any

import pluggy

from ._errors import PluginWarning, warn

GROUP = "skrf_bicone"
hookspec = pluggy.HookspecMarker(GROUP)
hookimpl = pluggy.HookimplMarker(GROUP)


class _Specs:
    @hookspec
    def bicone_solvers(self) -> Sequence[Any] | None:
        """Return `Solver` instances."""

    @hookspec
    def bicone_kinds(self) -> Sequence[Any] | None:
        """Return subclasses of `Antenna`, `Material` or `Inclusion`, for scene files to name."""


def _skip(name: str, error: object) -> None:
    warn(f"the plugin {name!r} is broken and was skipped: {error}", PluginWarning)


def _register(plugins: pluggy.PluginManager, plugin: object, name: str) -> None:
    if plugins.is_registered(plugin):
        return
    try:
        plugins.register(plugin, name)
        plugins.check_pending()
    except pluggy.PluginValidationError:
        plugins.unregister(plugin)
        raise


@functools.cache
def manager() -> pluggy.PluginManager:
    plugins = pluggy.PluginManager(GROUP)
    plugins.add_hookspecs(_Specs)
    for entry in sorted(metadata.entry_points(group=GROUP), key=lambda entry: entry.name):
        try:
            _register(plugins, entry.load(), entry.name)
        except Exception as error:
            _skip(entry.name, f"{type(error).__name__}: {error}")
    return plugins


def register(plugin: object) -> None:
    """Add a plugin (a module or object with hook implementations) without an entry point."""
    name = getattr(plugin, "__name__", f"{type(plugin).__name__}-{id(plugin)}")
    try:
        _register(manager(), plugin, name)
    except (pluggy.PluginValidationError, ValueError) as error:
        _skip(name, error)


def unregister(plugin: object) -> None:
    """Remove a plugin that `register` added."""
    if manager().is_registered(plugin):
        manager().unregister(plugin)


def collect(
    hook: str, builtin: object, name_of: Callable[[Any], str], adopted: Sequence[str] = ()
) -> dict[str, Any]:
    """What all plugins offer, by name. `builtin` comes first and cannot be displaced.

    The `adopted` names were once a plugin's, and a copy of that plugin which still offers one keeps it.
    """
    register(builtin)
    offers: dict[str, Any] = {}
    implementations = getattr(manager().hook, hook).get_hookimpls()
    for implementation in sorted(implementations, key=lambda hook: hook.plugin is not builtin):
        try:
            named = [(name_of(item), item) for item in implementation.function() or ()]
        except Exception as error:
            _skip(implementation.plugin_name, f"{type(error).__name__}: {error}")
            continue
        for name, item in named:
            if name in adopted:
                offers[name] = item
            elif offers.setdefault(name, item) is not item:
                warn(
                    f"the plugin {implementation.plugin_name!r} offers {name!r}, which is taken; "
                    "that offer was skipped",
                    PluginWarning,
                )
    return offers
