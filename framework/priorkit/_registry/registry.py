"""Finds the plugins and keeps their components by name. A broken plugin costs only itself."""

import functools
import importlib
import inspect
import os
import re
from collections.abc import Callable, Iterator, Mapping
from importlib import metadata
from typing import Any

import attrs
import pluggy

import priorkit_ext
from priorkit._foundations.errors import InputError, PriorkitError, unknown, warn
from priorkit._registry import hooks
from priorkit._registry.validation import REQUIRED_METHOD, Malformed, traits_of
from priorkit.contracts import Capability

#: A comma-separated list of the only entry points to load.
PLUGINS_VARIABLE = "PRIORKIT_PLUGINS"
#: In place of a plugin's name, for a component that `register` named.
BY_HAND = "registered"


@attrs.frozen
class Entry:
    kind: str
    name: str
    #: A class; for a demo, a function.
    component: Any
    plugin: str
    distribution: str


def _defect(kind: str, name: str, component: Any) -> str | None:
    """Say what would break not only this component, but also listing or choosing among all."""
    if not re.fullmatch(r"\w[\w.+-]*", name):
        return "whose name is not made of letters, digits and hyphens"
    method = REQUIRED_METHOD.get(kind)
    if method is None:
        return None
    if not hasattr(component, method):
        return f"which has no {method} method"
    try:
        traits_of(component, kind)
    except Malformed as error:
        return f"whose {error}"
    fields = attrs.fields(component) if attrs.has(component) else ()
    if kind == "proposal" and all(field.default is not attrs.NOTHING for field in fields):
        try:
            component()
        except Exception as error:
            return f"which cannot be made: {type(error).__name__}: {error}"
    return None


class Registry:
    """The components of every plugin that loaded, and the problems of those that did not."""

    def __init__(self) -> None:
        self._manager = pluggy.PluginManager("priorkit")
        self._manager.add_hookspecs(hooks)
        self.entries: dict[str, dict[str, Entry]] = {kind: {} for kind in hooks.KINDS}
        #: By the name of their first method.
        self.capabilities: dict[str, Capability] = {}
        self.problems: list[str] = []
        self.versions: dict[str, str] = {}
        # Loaded by name, as any plugin is: its operators look each other up here.
        self.add(importlib.import_module("priorkit._registry.built_in"), "core", "priorkit")

    @property
    def hook(self) -> pluggy.HookRelay:
        return self._manager.hook

    def answers(self, hook: str, **arguments: Any) -> Iterator[Any]:
        """Yield what each plugin answers to a hook, in pluggy's order, passing over failures."""
        for implementation in reversed(getattr(self.hook, hook).get_hookimpls()):
            try:
                answer = implementation.function(*map(arguments.get, implementation.argnames))
            except PriorkitError:
                raise
            except Exception as error:
                warn(f"plugin {implementation.plugin_name!r} failed in {hook}: {error!r}")
            else:
                if answer is not None:
                    yield answer

    def load_entry_points(self) -> None:
        points = list(metadata.entry_points(group="priorkit"))
        if (listed := os.environ.get(PLUGINS_VARIABLE)) is not None:
            wanted = {name.strip() for name in listed.split(",")} - {""}
            for name in sorted(wanted - {point.name for point in points}):
                error = unknown("plugin", name, [point.name for point in points])
                self.problems.append(f"{PLUGINS_VARIABLE} names an {error}")
            points = [point for point in points if point.name in wanted]
        owners = {point: point.dist.name if point.dist else "" for point in points}
        # Our own come first, so that installing a plugin never changes what a name means.
        for point in sorted(points, key=lambda point: (owners[point] != "priorkit", point.name)):
            if point.dist:
                self.versions[owners[point]] = point.dist.version
            try:
                plugin = point.load()
            except (Exception, SystemExit) as error:
                self._report(point.name, f"failed to import: {type(error).__name__}: {error}")
            else:
                self.add(plugin, point.name, owners[point])

    def add(self, plugin: object, name: str, distribution: str = "") -> None:
        """Register a module or an object whose functions carry `hookimpl`."""
        abi = getattr(plugin, "priorkit_abi", priorkit_ext.ABI)
        if abi != priorkit_ext.ABI:
            self._report(name, f"was built for ABI {abi}, not {priorkit_ext.ABI}: rebuild it")
            return
        try:
            self._manager.register(plugin, name)
        except (pluggy.PluginValidationError, ValueError) as error:
            if self._manager.get_plugin(name) is plugin:
                self._manager.unregister(plugin)
            self._report(name, f"could not be registered: {error}")
            return
        reported = len(self.problems)
        self._check_hook_names(plugin, name)
        if len(self.problems) == reported and not self._manager.get_hookcallers(plugin):
            self._report(name, "implements no hook; its entry point must name the module that does")
        for kind, hook in hooks.KINDS.items():
            for implementation in getattr(self.hook, hook).get_hookimpls():
                if implementation.plugin is plugin:
                    self._collect(kind, implementation.function, name, distribution)
        for implementation in self.hook.priorkit_capabilities.get_hookimpls():
            if implementation.plugin is plugin:
                self._declare(implementation.function, name)

    def add_by_hand(self, kind: str, name: str, component: type) -> None:
        if (taken := self.entries[kind].get(name)) and taken.plugin != BY_HAND:
            raise InputError(f"the plugin {taken.plugin!r} already has a {kind} called {name!r}")
        if defect := _defect(kind, name, component):
            raise InputError(f"cannot register the {kind} {name!r}, {defect}")
        self.entries[kind][name] = Entry(kind, name, component, BY_HAND, "")

    def _declare(self, function: Callable[[], Any], plugin: str) -> None:
        try:
            declared = {capability.method: capability for capability in function() or ()}
        except (Exception, SystemExit) as error:
            self._report(plugin, f"failed in priorkit_capabilities: {error!r}")
        else:
            self.capabilities |= {**declared, **self.capabilities}

    def _check_hook_names(self, plugin: object, name: str) -> None:
        known = [hook for hook in dir(hooks) if hook.startswith("priorkit_")]
        for member in dir(plugin):
            options = self._manager.parse_hookimpl_opts(plugin, member)
            if options is None:
                if member.startswith("priorkit_") and inspect.isroutine(getattr(plugin, member)):
                    self._report(name, f"defines {member} without @priorkit.hookimpl")
            elif (options.get("specname") or member) not in known:
                self._report(name, f"implements an {unknown('hook', member, known)}")

    def _collect(
        self, kind: str, function: Callable[[], object], plugin: str, distribution: str
    ) -> None:
        try:
            components = function()
            components = {} if components is None else components
            if not isinstance(components, Mapping):
                raise TypeError("it must return a dict from names to classes")
        except (Exception, SystemExit) as error:
            self._report(plugin, f"failed in {hooks.KINDS[kind]}: {type(error).__name__}: {error}")
            return
        for name, component in components.items():
            if taken := self.entries[kind].get(name):
                self._report(plugin, f"claims the {kind} {name!r}, which {taken.plugin!r} has")
            elif not (isinstance(name, str) and callable(component)):
                self._report(plugin, f"must map names to classes, not {name!r} to {component!r}")
            elif defect := _defect(kind, name, component):
                self._report(plugin, f"offers the {kind} {name!r}, {defect}")
            else:
                self.entries[kind][name] = Entry(kind, name, component, plugin, distribution)

    def _report(self, plugin: str, problem: str) -> None:
        self.problems.append(f"plugin {plugin!r} {problem}")

    def get(self, kind: str, name: object) -> Entry:
        if isinstance(name, str) and name in self.entries[kind]:
            return self.entries[kind][name]
        raise self._noted(unknown(kind, name, self.entries[kind]))

    def _noted(self, error: InputError) -> InputError:
        """Add the plugins' problems, one of which may be why a name is unknown."""
        return InputError("\nNote: ".join([str(error), *self.problems]))

    def find(self, name: str) -> Entry:
        """Return the component called NAME, or KIND:NAME where kinds share the name."""
        kind, _, bare = name.rpartition(":")
        if kind:
            if kind not in self.entries:
                raise unknown("kind", kind, self.entries)
            return self.get(kind, bare)
        found = [entries[name] for entries in self.entries.values() if name in entries]
        if not found:
            raise self._noted(unknown("component", name, set().union(*self.entries.values())))
        if len(found) > 1:
            options = " or ".join(f"{entry.kind}:{name}" for entry in found)
            raise InputError(f"{name!r} is ambiguous: write {options}")
        return found[0]

    def entry_of(self, cls: type) -> Entry | None:
        for entries in self.entries.values():
            for entry in entries.values():
                if entry.component is cls:
                    return entry
        return None

    def name_of(self, component: object) -> str:
        """Return the registered name of a component, or else that of its class."""
        entry = self.entry_of(type(component))
        return entry.name if entry else type(component).__qualname__


@functools.cache
def _loaded() -> tuple[Registry, list[str]]:
    found = Registry()
    found.load_entry_points()
    return found, list(found.problems)


def registry() -> Registry:
    """Return the registry of this process, warning once of each plugin that has a problem."""
    found, unreported = _loaded()
    while unreported:
        warn(unreported.pop(0))
    return found
