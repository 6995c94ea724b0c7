"""Finds what a study's `use` names: in a plugin, in a file, or given as an object."""

import inspect
import pickle
import sys
from dataclasses import dataclass
from functools import cache, cached_property, lru_cache, partial
from pathlib import Path
from typing import Any

from .. import kernels
from ..errors import InputError, advice, shown
from . import fingerprints, registry
from .registry import Kind
from .user_files import UserFile


@dataclass(frozen=True, eq=False)
class Component:
    """A function or class given as an object. Subclasses stand for the other origins.

    An origin decides how a component is fingerprinted, and how it is sent to workers.
    """

    kind: Kind
    name: str
    """What streams and IDs know it by. It holds no path."""
    target: Any

    @property
    def is_object(self) -> bool:
        return type(self) is Component

    @cached_property
    def fingerprint(self) -> str:
        return fingerprints.of_object(self.target)

    def __reduce__(self) -> tuple[object, ...]:
        return _from_pickle, (self.kind, self.name, self._pickled)

    @cached_property
    def _pickled(self) -> bytes:
        from .pickling import pickled

        try:
            return pickled(self.target)
        except Exception as error:
            raise InputError(
                f"{self.name} cannot be sent to workers ({error}). Open files and connections "
                "inside it, or run without workers."
            ) from None


class PluginComponent(Component):
    @cached_property
    def fingerprint(self) -> str:
        module = sys.modules.get(getattr(self.target, "__module__", ""))
        name = getattr(self.target, "__qualname__", "")
        path = getattr(module, "__file__", None) or ""
        if path.endswith(".py") and getattr(module, name, None) is self.target:
            return fingerprints.of_definition(Path(path), name)
        return fingerprints.of_object(self.target)

    def __reduce__(self) -> tuple[object, ...]:
        return _same_from_plugin, (self.kind, self.name, self.fingerprint)


@dataclass(frozen=True, eq=False)
class FileComponent(Component):
    file: UserFile

    @cached_property
    def fingerprint(self) -> str:
        return fingerprints.of_definition(self.file.path, self.name)

    def __reduce__(self) -> tuple[object, ...]:
        return _from_file, (self.kind, self.name, self.file)


def find_component(kind: Kind, use: object, folder: Path = Path()) -> Component:
    """The component for `plugin.name`, `file.py:name` (from `folder`) or an object."""
    component = _found(kind, use, folder)
    if not component.is_object:
        _ = component.fingerprint  # now, since the files may be edited once they are imported
    return component


def _found(kind: Kind, use: object, folder: Path) -> Component:
    if not isinstance(use, str):
        return _from_object(kind, use)
    file, _, name = use.rpartition(":")
    if file.endswith(".py"):
        return _from_file(kind, name, UserFile.read(folder / Path(file).expanduser()))
    if use.endswith(".py"):
        raise InputError(f"{use!r} does not say which {kind} of the file. Write {use}:name.")
    return _from_plugin(kind, use)


@cache
def _from_plugin(kind: Kind, name: str) -> Component:
    return PluginComponent(kind, name, registry.find(kind, name))


def _same_from_plugin(kind: Kind, name: str, fingerprint: str) -> Component:
    component = _from_plugin(kind, name)
    if component.fingerprint != fingerprint:
        raise InputError(f"the code of {name} differs from the driver's. Install the same version.")
    return component


@lru_cache(maxsize=256)
def _from_pickle(kind: Kind, name: str, pickled: bytes) -> Component:
    """Cached, so that a worker compiles the object's kernels once and not in every task."""
    return Component(kind, name, pickle.loads(pickled))


def _from_file(kind: Kind, name: str, file: UserFile) -> Component:
    module = file.load()
    if not hasattr(module, name):
        own = [key for key, item in vars(module).items() if inspect.getmodule(item) is module]
        raise InputError(f"{file.path.name} defines no {name!r}. {advice(name, own)}")
    if not callable(target := getattr(module, name)):
        raise InputError(f"{name} in {file.path.name} is no {kind}. Name a function or a class.")
    return FileComponent(kind, name, target, file)


def _from_object(kind: Kind, target: object) -> Component:
    if not callable(target):
        raise InputError(
            f"{shown(target)} is no {kind}. Give a name such as plugin.name or file.py:name, "
            "or from Python the function or class itself."
        )
    if name := registry.registered_name(kind, target):
        return _from_plugin(kind, name)
    kernels.forget_outdated()
    named = target.func if isinstance(target, partial) else target
    return Component(kind, getattr(named, "__name__", type(named).__name__), target)
