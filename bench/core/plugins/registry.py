"""Finding plugins: built in, in folders that the user names, from entry points, or by path."""

import inspect
from collections.abc import Callable, Iterator, Sequence
from functools import cached_property, partial
from importlib.metadata import entry_points
from pathlib import Path
from typing import Any, Generic

from bench.core.console import warn
from bench.core.plugins.base import P, Plugin
from bench.core.plugins.loading import builtin_folder, load_module
from bench.core.plugins.params import build, split_spec
from bench.core.plugins.tracebacks import describe_failure
from bench.core.storage.paths import expanded
from bench.core.storage.reads import AT_IMPORT, watching
from bench.errors import BrokenPlugin, UserError, unknown_name


class Registry(Generic[P]):
    """The plugins of one kind: `method`, `dataset` or `protocol`."""

    def __init__(self, kind: str, base: type[P], folders: Sequence[Path] = ()) -> None:
        for folder in folders:
            if not folder.is_dir():
                raise UserError(f"--plugins: {folder} is not a folder.")
        self.kind, self._base, self._folders = kind, base, folders
        self.broken: dict[str, str] = {}

    @cached_property
    def classes(self) -> dict[str, type[P]]:
        """Every plugin by name. One that cannot be imported is reported and passed over."""
        found: dict[str, type[P]] = {}
        for origin, load in self._candidates():
            try:
                loaded = _import(origin, load)
            except BrokenPlugin as error:
                warn(str(error), once=True)
                self.broken[Path(origin).name] = str(error)
                continue
            for cls in self._plugins_in(loaded):
                _add(found, cls, self.kind)
        return found

    def create_all(self, spec: str) -> list[P]:
        """The plugin that a name gives, or those of a file: all, or the one that `name=` picks."""
        name, settings = split_spec(spec)
        if is_path(name):
            classes = self.in_file(expanded(name))
            if not classes:
                other_way = " Or keep one: METHOD = bench.as_method(...)."
                raise BrokenPlugin(
                    f"{name} defines no {self.kind}. It needs a subclass of "
                    f"bench.{self._base.__name__} that sets `name`, as in name = 'my-{self.kind}'."
                    + (other_way if self.kind == "method" else "")
                )
            classes = picked(classes, settings.pop("name", None), f"{self.kind} of {name}")
        elif name in self.classes:
            classes = [self.classes[name]]
        else:
            raise unknown_name(self.kind, name, self.classes, file_advice(name))
        return [build(cls, settings) for cls in classes]

    def create(self, spec: str) -> P:
        """The one plugin that a name or a file gives."""
        first, *others = self.create_all(spec)
        if others:
            raise UserError(
                f"{spec} defines more than one {self.kind}. Choose one by name, as in "
                f"{split_spec(spec)[0]}:name={first.name}."
            )
        return first

    def in_file(self, path: Path) -> list[type[P]]:
        """The plugins that a file or package defines. None may take another plugin's name."""
        classes, known = self.defined_in(path), dict(self.classes)
        for cls in classes:
            _add(known, cls, self.kind)
        return classes

    def defined_in(self, path: Path) -> list[type[P]]:
        """The plugins that a file or package defines, whatever their names."""
        if not (path.is_file() or (path / "__init__.py").is_file()):
            raise UserError(f"There is no plugin file {path}. {file_advice(str(path))}".rstrip())
        return self._plugins_in(_import(str(path), partial(load_module, path)))

    def _candidates(self) -> Iterator[tuple[str, Callable[[], Any]]]:
        plural = f"{self.kind}s"
        folders = [builtin_folder(plural), *self._folders, *(f / plural for f in self._folders)]
        for folder in folders:
            for path in sorted(folder.glob("[!._]*")):
                if path.suffix == ".py" or (path / "__init__.py").is_file():
                    yield str(path), partial(load_module, path)
        for point in entry_points(group=f"scd_bench.{plural}"):
            yield point.value, watching(AT_IMPORT[point.module.partition(".")[0]])(point.load)

    def _plugins_in(self, loaded: Any) -> list[type[P]]:
        if inspect.isclass(loaded):
            members = [loaded]
        else:
            members = [
                cls
                for member in vars(loaded).values()
                # `as_method` gives an instance, of a class that has no other name in the file.
                for cls in [type(member) if isinstance(member, Plugin) else member]
                if inspect.isclass(cls) and f"{cls.__module__}.".startswith(f"{loaded.__name__}.")
            ]
        named = [cls for cls in members if issubclass(cls, self._base) and vars(cls).get("name")]
        return list(dict.fromkeys(named))


def picked(classes: list[type[P]], wanted: str | None, what: str) -> list[type[P]]:
    """Those of a file's plugins that `name=` picks, or all of them if it is not given."""
    if wanted is not None and wanted not in (names := [cls.name for cls in classes]):
        raise unknown_name(what, wanted, names)
    return [cls for cls in classes if wanted in (None, cls.name)]


def is_path(name: str) -> bool:
    """Whether a name points at a plugin file or package rather than naming a plugin."""
    return name.endswith(".py") or "/" in name or "\\" in name


def file_advice(name: str) -> str:
    """How to write the plugin file or package that `name` resembles, if any. It is not run."""

    def plain(path: Path) -> str:
        return path.name.lower().removesuffix(".py").replace("-", "_")

    wanted = Path(name)
    for path in sorted(wanted.parent.glob("*")):
        if plain(path) != plain(wanted):
            continue
        if path.suffix == ".py" and path.is_file():
            return f"To use the file, write {path}."
        if (path / "__init__.py").is_file():
            return f"To use the package, write {path if is_path(str(path)) else f'./{path}'}."
    return ""


def _import(origin: str, load: Callable[[], Any]) -> Any:
    try:
        return load()
    except (Exception, SystemExit) as error:
        raise BrokenPlugin(f"Cannot load the plugin {describe_failure(error, origin)}") from error


def _add(found: dict[str, type[P]], cls: type[P], kind: str) -> None:
    if cls.name == "all" or any(mark in cls.name for mark in ":/\\"):
        raise UserError(
            f"{inspect.getfile(cls)}: a {kind} cannot be named '{cls.name}'. Choose a name other "
            "than 'all', with no colon or slash."
        )
    other = found.setdefault(cls.name, cls)
    if other is not cls:
        raise UserError(
            f"Two {kind}s are named '{cls.name}': {other.__name__} in {inspect.getfile(other)} and "
            f"{cls.__name__} in {inspect.getfile(cls)}. Rename one."
        )
