"""`bench new`."""

import re
import shlex
from collections.abc import Sequence
from pathlib import Path
from string import Template

from bench.core.console import say
from bench.core.plugins.base import Plugin
from bench.core.plugins.registry import Registry
from bench.core.storage.atomic import write_atomically
from bench.data.recording import Dataset
from bench.engine.protocol import Protocol
from bench.errors import UserError, unknown_name
from bench.learning.method import Method

KINDS: dict[str, type[Plugin]] = {"method": Method, "dataset": Dataset, "protocol": Protocol}


def plugins_in(path: Path, folders: Sequence[Path]) -> list[type[Plugin]]:
    """The plugins of every kind that a file or package defines, of which there must be one."""
    found = [c for kind, base in KINDS.items() for c in Registry(kind, base, folders).in_file(path)]
    if not found:
        raise UserError(
            f"{path} defines no plugin. It needs a subclass of bench.Method, Dataset or Protocol "
            "that sets `name`, or a line such as METHOD = bench.as_method(...)."
        )
    return found


def write_plugin(kind: str, name: str, folder: Path, *, torch: bool = False) -> Path:
    """Write a working plugin of that kind and name, and say what to do next."""
    if kind not in KINDS:
        raise unknown_name("kind of plugin", kind, KINDS)
    if torch and kind != "method":
        raise UserError("--torch is for methods only.")
    if not re.fullmatch(r"[A-Za-z][A-Za-z0-9_-]*", name):
        raise UserError(f"'{name}' cannot be a name. Start with a letter; add letters, digits, -.")
    if name == "all" or name in Registry(kind, KINDS[kind]).classes:
        raise UserError(f"The {kind} name '{name}' is taken. Choose another.")
    path = folder / f"{name.replace('-', '_')}.py"
    if path.exists():
        raise UserError(f"{path} exists already. Choose another name, or remove it.")
    template = Path(__file__).parent / "templates" / f"{'torch_' if torch else ''}{kind}.py.txt"
    # The suffix keeps a name such as `range` or `none` from hiding one that the file uses.
    class_name = "".join(word.capitalize() for word in re.split("[-_]", name)) + "Plugin"
    text = Template(template.read_text(encoding="utf-8"))
    write_atomically(path, text.substitute(name=name, class_name=class_name))
    quoted = shlex.quote(str(path))
    others = "" if kind == "method" else " --method sv-svm"
    say(f"Wrote {path}. Next:")
    say(f"  python -m bench check {quoted}\n  python -m bench run --{kind} {quoted}{others}")
    if kind == "method":
        say(f"  python -m bench run --suite core --method {quoted} --download")
    return path
