"""Load users' plug-ins: Python files or modules whose functions a decorator has marked.

A decorator only marks its function, and each load runs the source afresh, so no command affects the next.
"""

import hashlib
import sys
import traceback
from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass
from importlib.util import find_spec
from inspect import getdoc, isfunction, unwrap
from pathlib import Path, PureWindowsPath
from types import ModuleType
from typing import Any, TypeVar

from brakeline.errors import BrakelineError
from brakeline.messages import message

ENTRY_POINT = "brakeline.plugins"
STRATEGY = "strategy"
_MARK = "_brakeline_mark"

Function = TypeVar("Function", bound=Callable[..., Any])


def mark(function: Function, kind: str, **options: Any) -> Function:
    """Mark a function as an addition of some kind. The loader finds it by that mark."""
    setattr(function, _MARK, (kind, options))
    return function


def strategy(function: Function) -> Function:
    """Mark a function as a run-count strategy, named after the function.

    Args:
        function: Takes a driven case, with `rates`, `runs`, `rate` and `predata_kph`. Returns the case's
            rate under the strategy, from 0 to 1, and the number of runs that it costs.

    Returns:
        The same function.
    """
    return mark(function, STRATEGY)


@dataclass(frozen=True)
class PluginSource:
    """A plug-in that has been read and not yet run. It can be pickled, and loaded on another machine."""

    name: str  # the path as it was given, or the module's name
    path: str
    code: bytes
    package: str = ""  # for a module's relative imports. What a plug-in imports is not part of its source

    @property
    def short_name(self) -> str:
        """A module's name, or a file's without its folder, which differs from machine to machine."""
        return PureWindowsPath(self.name).name  # which splits at either kind of slash

    @property
    def digest(self) -> str:
        """A digest of the code, which is the same on every operating system."""
        return hashlib.sha256(self.code.replace(b"\r\n", b"\n")).hexdigest()[:16]


@dataclass(frozen=True)
class Addition:
    """One marked function."""

    kind: str
    name: str
    function: Callable[..., Any]
    options: Mapping[str, Any]  # what its decorator was given
    source: PluginSource

    @property
    def summary(self) -> str:
        """The first line of its docstring, if it has one."""
        return (getdoc(self.function) or "").partition("\n")[0]

    def place(self, error: BaseException | None = None) -> str:
        """Name the file and line of the function, or those at which it raised an error."""
        code = unwrap(self.function).__code__
        line = _line_of(error, code.co_filename) if error else None
        return _place(code.co_filename, line or code.co_firstlineno)


@dataclass(frozen=True)
class Plugins:
    """The plug-ins of one command."""

    sources: tuple[PluginSource, ...] = ()
    additions: tuple[Addition, ...] = ()

    def names_by_plugin(self) -> dict[str, list[str]]:
        """Name what each plug-in adds, as a manifest records it."""
        names: dict[str, list[str]] = {}
        for addition in self.additions:
            names.setdefault(addition.source.short_name, []).append(addition.name)
        return names

    def digests(self, kind: str) -> dict[str, str]:
        """Give for each addition of one kind the digest of its plug-in's code."""
        return {one.name: one.source.digest for one in self.additions if one.kind == kind}

    def of_kind(self, kind: str, built_in: Collection[str]) -> dict[str, Addition]:
        """Give the additions of one kind by name. A name that is built in, or given twice, is refused."""
        named: dict[str, Addition] = {}
        for addition in self.additions:
            if addition.kind != kind:
                continue
            if addition.name.casefold() in map(str.casefold, built_in):
                raise BrakelineError(
                    message(
                        "{place}: the name {name} is built in. Rename the function.",
                        place=addition.place(),
                        name=addition.name,
                    )
                )
            earlier = named.setdefault(addition.name, addition)
            if earlier.place() != addition.place():
                raise BrakelineError(
                    message(
                        "{place}: the name {name} is already taken at {other}. Rename one of the functions.",
                        place=addition.place(),
                        name=addition.name,
                        other=earlier.place(),
                    )
                )
        return named


def find_plugins(names: Iterable[str] = ()) -> tuple[PluginSource, ...]:
    """Read the installed plug-ins, and then the named files and modules. Each is given once."""
    sources: dict[str, PluginSource] = {}
    for source in (*map(_read_module, _installed_modules()), *map(_read, names)):
        sources.setdefault(source.path, source)
    return tuple(sources.values())


def load_plugins(sources: Iterable[PluginSource]) -> Plugins:
    """Run plug-ins, and gather their marked functions. One that fails or marks nothing is refused."""
    sources = tuple(sources)
    return Plugins(sources, tuple(addition for source in sources for addition in _additions(source)))


def _installed_modules() -> list[str]:
    # To parse every package's entry points takes far longer than to look for this one heading.
    heading = f"[{ENTRY_POINT}]".encode()
    listings = (listing for folder in sys.path for listing in Path(folder).glob("*-info/entry_points.txt"))
    if not any(heading in listing.read_bytes() for listing in listings):
        return []
    from importlib.metadata import entry_points

    return sorted(point.module for point in entry_points(group=ENTRY_POINT))


def _read(name: str) -> PluginSource:
    is_module = all(part.isidentifier() for part in name.split(".")) and not name.lower().endswith(".py")
    return _read_module(name) if is_module else _read_file(name, Path(name))


def _read_file(name: str, path: Path, package: str = "") -> PluginSource:
    try:
        return PluginSource(name, str(path.resolve()), path.read_bytes(), package)
    except OSError as error:
        raise BrakelineError(
            message(
                "The plug-in {name} cannot be read: {cause}. Give the path of a Python file.",
                name=name,
                cause=error.strerror,
            )
        ) from None


def _read_module(name: str) -> PluginSource:
    try:
        spec = find_spec(name)
    except (Exception, SystemExit) as error:  # finding a module runs the packages that hold it
        if not (isinstance(error, ModuleNotFoundError) and f"{name}.".startswith(f"{error.name}.")):
            raise _failure(error, traceback.extract_tb(error.__traceback__)[-1].filename) from None
        spec = None
    if spec is None or not (spec.origin or "").endswith(".py"):
        raise BrakelineError(
            message(
                "There is no Python module {name} to load as a plug-in. Install it, or give the path of "
                "a .py file.",
                name=name,
            )
        )
    return _read_file(name, Path(str(spec.origin)), spec.parent or "")


def _additions(source: PluginSource) -> list[Addition]:
    module = ModuleType(f"brakeline_plugin_{source.digest}")
    module.__file__, module.__package__ = source.path, source.package
    sys.modules[module.__name__] = module  # a dataclass looks its module up while it is defined
    try:
        exec(compile(source.code, source.path, "exec", dont_inherit=True), vars(module))
    except (Exception, SystemExit) as error:
        raise _failure(error, source.path) from None
    finally:
        sys.modules.pop(module.__name__, None)
    additions = []
    for name, value in vars(module).items():
        if callable(value) and _MARK in getattr(value, "__dict__", ()) and isfunction(unwrap(value)):
            kind, options = getattr(value, _MARK)
            additions.append(Addition(kind, name, value, options, source))
    if not additions:
        raise BrakelineError(
            message(
                "The plug-in {name} adds nothing. Mark a function with a decorator such as "
                "@brakeline.strategy.",
                name=source.name,
            )
        )
    return additions


def _failure(error: BaseException, path: str) -> BrakelineError:
    cause = f"{type(error).__name__}: {error.msg if isinstance(error, SyntaxError) else error}"
    place = _place(path, _line_of(error, path) or 1)
    return BrakelineError(
        message("{place}: the plug-in failed to load ({cause}). Correct it.", place=place, cause=cause)
    )


def _line_of(error: BaseException, path: str) -> int | None:
    """Give the last line of a file that an error passed through."""
    if isinstance(error, SyntaxError) and error.filename == path:
        return error.lineno
    lines = [frame.lineno for frame in traceback.extract_tb(error.__traceback__) if frame.filename == path]
    return lines[-1] if lines else None


def _place(path: str, line: int) -> str:
    return message("{file} line {line}", file=path, line=line)
