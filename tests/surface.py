"""The public names, commands and plugins of the `bench` that Python imports.

Run at a release, `python tests/surface.py > tests/project/format_N/surface.json` lists
what later versions must keep.
"""

import inspect
import json
from importlib import import_module

from typer.main import get_command

import bench
from bench.cli import app

PACKAGES = ("", ".data", ".design", ".signal", ".features", ".neural")
BASES = {"method": bench.Method, "dataset": bench.Dataset, "protocol": bench.Protocol}


def internal(*modules):
    """The first of these modules that exists. Internal modules move between releases."""
    try:
        return import_module(modules[0])
    except ModuleNotFoundError:
        return internal(*modules[1:])


def shown(value):
    if isinstance(value, tuple | list):
        return "+".join(map(shown, value))
    return getattr(value, "__name__", str(value))


def parameters(function):
    """The parameters as `name` or `name=default`, with `*` before the keyword-only ones."""
    words = []
    for name, parameter in inspect.signature(function).parameters.items():
        if parameter.kind is parameter.KEYWORD_ONLY and "*" not in words:
            words.append("*")
        if name not in ("self", "cls") and not name.startswith("_"):
            required = parameter.default is parameter.empty
            words.append(name if required else f"{name}={shown(parameter.default)}")
    return words


def names():
    """Each public name and member, with its parameters if it is called."""
    modules = [import_module(f"bench{package}") for package in PACKAGES]
    items = {f"{m.__name__}.{name}": getattr(m, name) for m in modules for name in m.__all__}
    items["Result"] = internal("bench.commands.result", "bench.workflows.result").Result
    items["Windows"] = internal("bench.commands.load", "bench.workflows.load").Windows
    for name, cls in list(items.items()):
        if inspect.isclass(cls) and not issubclass(cls, Exception):
            declared = (key for base in cls.__mro__ for key in inspect.get_annotations(base))
            members = sorted(key for key in {*dir(cls), *declared} if not key.startswith("_"))
            items |= {f"{name}.{key}": getattr(cls, key, None) for key in members}
    called = {n: item.__init__ if inspect.isclass(item) else item for n, item in items.items()}
    return {
        name: parameters(item) if inspect.isfunction(item) or inspect.ismethod(item) else []
        for name, item in called.items()
    }


def commands():
    """Each command's arguments, and then its flags after `*`."""
    root, found = get_command(app), {}
    for name, command in {"": root, **root.commands}.items():
        words = [word for flag in command.params for word in (*flag.opts, *flag.secondary_opts)]
        found[name] = [w for w in words if w[0] != "-"] + ["*"] + [w for w in words if w[0] == "-"]
    return found


def plugins():
    """Each built-in plugin's class, under its kind and name."""
    registry = internal("bench.core.plugins.registry", "bench.plugins.registry").Registry
    return {
        f"{kind} {name}": cls
        for kind, base in BASES.items()
        for name, cls in registry(kind, base).classes.items()
    }


if __name__ == "__main__":
    params = internal("bench.core.plugins.params", "bench.plugins.params")
    defaults = {
        name: {key: params.format_value(value) for key, value in cls().get_params().items()}
        for name, cls in plugins().items()
    }
    parts = []
    for title, part in {"names": names(), "commands": commands(), "plugins": defaults}.items():
        lines = ",\n".join(f"  {json.dumps(key)}: {json.dumps(part[key])}" for key in part)
        parts.append(f' "{title}": {{\n{lines}\n }}')
    print("{\n" + ",\n".join(parts) + "\n}")
