"""Helpers shared by the tests."""

import importlib

from bench.plugins.loading import builtin_folder, load_module


def plugin_module(kind, dotted):
    """Import a built-in plugin or a part of one: `plugin_module("methods", "rtend.fuzzy")`."""
    top, _, inner = dotted.partition(".")
    path = builtin_folder(kind) / top
    module = load_module(path if path.is_dir() else path.with_suffix(".py"))
    return importlib.import_module(f"{module.__name__}.{inner}") if inner else module
