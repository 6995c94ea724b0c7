"""Installed plugins. Each loads when first named, so a broken one harms only its users."""

from collections.abc import Mapping
from contextlib import suppress
from functools import cache
from importlib.metadata import EntryPoint, entry_points
from typing import Any, Literal, get_args

import pluggy

from .. import hooks
from ..errors import InputError, advice
from .observing import notes

Kind = Literal["simulator", "estimator", "score"]
KINDS: tuple[Kind, ...] = get_args(Kind)


@cache
def installed() -> dict[str, list[EntryPoint]]:
    """The entry points under each plugin name. More than one is a clash."""
    found: dict[str, list[EntryPoint]] = {}
    for entry in sorted(entry_points(group="ruinlab"), key=lambda entry: entry.name):
        found.setdefault(entry.name, []).append(entry)
    return found


@cache
def plugin_components(plugin: str) -> dict[Kind, dict[str, Any]]:
    """A plugin's components of each kind, by their full names."""
    entry, *rivals = installed()[plugin]
    if rivals:
        owners = " and ".join(_owner(each) for each in (entry, *rivals))
        raise InputError(f"the plugin name {plugin!r} is claimed by {owners}. Uninstall one.")
    manager = pluggy.PluginManager("ruinlab")
    manager.add_hookspecs(hooks)
    try:
        notes.plugins.add(entry.module.partition(".")[0])
        manager.register(entry.load(), plugin)
        manager.check_pending()
        return {kind: _announced(manager, plugin, kind) for kind in KINDS}
    except (Exception, SystemExit) as error:
        raise InputError(
            f"the plugin {plugin!r} of {_owner(entry)} is broken "
            f"({type(error).__name__}: {error}). Mend, upgrade or uninstall that package."
        ) from error


def find(kind: Kind, name: str) -> Any:
    """The component called `<plugin>.<name>`."""
    plugin = name.rpartition(".")[0]
    if plugin not in installed():
        installed.cache_clear()  # it may have been installed since this notebook began
    if plugin not in installed():
        raise InputError(f"there is no {kind} {name!r}. {_advice_from_all(kind, name)}")
    components = plugin_components(plugin)
    if name in components[kind]:
        return components[kind][name]
    for other in KINDS:
        if name in components[other]:
            raise InputError(f"{name} is one of the {other}s, but this is a place for {kind}s.")
    raise InputError(f"there is no {kind} {name!r}. {advice(name, components[kind])}")


def registered_name(kind: Kind, target: object) -> str | None:
    """The name under which the package that defines `target` announces it, if it does."""
    package = str(getattr(target, "__module__", "")).partition(".")[0]
    for plugin, entries in installed().items():
        if entries[0].module.partition(".")[0] == package:
            for name, component in plugin_components(plugin)[kind].items():
                if component is target:
                    return name
    return None


def known_names() -> list[str]:
    """The plugins, and the components of those that work."""
    return [*installed(), *(name for kind in KINDS for name in working(kind))]


def _announced(manager: pluggy.PluginManager, plugin: str, kind: Kind) -> dict[str, Any]:
    components: dict[str, Any] = {}
    for answer in getattr(manager.hook, f"ruinlab_{kind}s")():
        if not isinstance(answer, Mapping):
            raise TypeError(f"ruinlab_{kind}s() must return a dict of names and objects")
        for name, target in answer.items():
            if "." in str(name) or not callable(target):
                raise TypeError(f"{name!r} must be a name without dots, of a function or a class")
        components |= {f"{plugin}.{name}": target for name, target in answer.items()}
    return components


def _owner(entry: EntryPoint) -> str:
    return f"{entry.dist.name} {entry.dist.version}" if entry.dist else entry.value


def working(kind: Kind) -> list[str]:
    """The names of that kind in every plugin that loads."""
    names: list[str] = []
    for plugin in installed():
        with suppress(InputError):
            names += plugin_components(plugin)[kind]
    return names


def _advice_from_all(kind: Kind, name: str) -> str:
    names = working(kind)
    namesakes = [full for full in names if full.endswith(f".{name}")]
    nearest = advice(namesakes[0] if namesakes else name, names)
    return f"{nearest} (`ruinlab list` shows them all; your own is written file.py:name.)"
