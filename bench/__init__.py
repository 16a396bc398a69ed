"""A benchmark for predicting ventricular fibrillation from ECG.

The public interface is this module's `__all__` and that of each module named in it. Names load on
first use, so that `--help` and `list` do not wait for scipy, numba or torch.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from bench.core.storage.reads import listen as _listen
from bench.version import __version__

if TYPE_CHECKING:
    from bench import data, design, features, neural, signal
    from bench.commands.api import load, run, train, tune, verify
    from bench.commands.export import export
    from bench.commands.models.model import Model
    from bench.commands.predict import predict
    from bench.commands.report import published
    from bench.commands.score import score
    from bench.core.plugins.base import renamed_params
    from bench.data.recording import Dataset, Recording
    from bench.engine.protocol import Protocol, Setting
    from bench.errors import NotApplicable, UserError
    from bench.learning.ensemble import Ensemble
    from bench.learning.method import FeatureMethod, Method, Range
    from bench.learning.window import Window
    from bench.learning.wrapping import as_method

__all__ = [
    "Dataset",
    "Ensemble",
    "FeatureMethod",
    "Method",
    "Model",
    "NotApplicable",
    "Protocol",
    "Range",
    "Recording",
    "Setting",
    "UserError",
    "Window",
    "__version__",
    "as_method",
    "data",
    "design",
    "export",
    "features",
    "load",
    "neural",
    "predict",
    "published",
    "renamed_params",
    "run",
    "score",
    "signal",
    "train",
    "tune",
    "verify",
]

_HOMES = {
    "Dataset": "data.recording",
    "Ensemble": "learning.ensemble",
    "FeatureMethod": "learning.method",
    "Method": "learning.method",
    "Model": "commands.models.model",
    "NotApplicable": "errors",
    "Protocol": "engine.protocol",
    "Range": "learning.method",
    "Recording": "data.recording",
    "Setting": "engine.protocol",
    "UserError": "errors",
    "Window": "learning.window",
    "as_method": "learning.wrapping",
    "export": "commands.export",
    "load": "commands.api",
    "predict": "commands.predict",
    "published": "commands.report",
    "renamed_params": "core.plugins.base",
    "run": "commands.api",
    "score": "commands.score",
    "train": "commands.api",
    "tune": "commands.api",
    "verify": "commands.api",
}

# From now on, since a plugin's module may load its weights right after importing this one.
_listen()

if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        if name in _HOMES:
            return getattr(import_module(f"bench.{_HOMES[name]}"), name)
        if name in __all__:
            return import_module(f"bench.{name}")
        raise AttributeError(f"module 'bench' has no attribute {name!r}")
