"""A trained model: a fitted method, and how its windows and alarms are made."""

from collections.abc import Sequence
from dataclasses import dataclass
from importlib import metadata
from pathlib import Path
from typing import Any

import msgspec

from bench.commands.models.file import FORMAT_VERSION, ModelCard, ModelFile
from bench.commands.models.pinned import pin_detector
from bench.commands.models.probe import extracts_as_in_training, probe, same_features
from bench.commands.models.state import (
    NotAdmitted,
    dump_params,
    dump_state,
    load_state,
    loads,
    package_of,
)
from bench.core.console import warn
from bench.core.plugins.base import current_params, declared_params
from bench.core.plugins.code import code_digest, home_of
from bench.core.plugins.generators import keeping_random_state
from bench.core.plugins.params import build, format_value, split_spec
from bench.core.plugins.registry import Registry
from bench.core.plugins.tracebacks import describe_failure
from bench.core.storage.paths import expanded
from bench.errors import UserError, unknown_name
from bench.learning.ensemble import Ensemble, set_members
from bench.learning.method import EXTRACTOR, Method
from bench.learning.wrapping import Wrapped

Code = str | Path | Method | type[Method] | None


@dataclass(frozen=True, repr=False)
class Model:
    """A trained method with its alarm threshold. `train` returns it, and `predict` takes it.

    Attributes
    ----------
    method : Method
        The fitted method.
    card : object
        A record of the training: the method's name and parameters, the dataset, the seed, the
        library versions, and how windows are cut.
    threshold : float or None
        The alarm threshold, as a risk from 0 to 1. None if the model was stored without one.
    origin : str
        The dataset that the model was trained on, with a mark if it is simulated.

    Examples
    --------
    >>> import bench
    >>> cohort = {"dataset": "simulated:patients=8,minutes=14", "beats": "annotated"}
    >>> model = bench.train("heart-rate", jobs=1, **cohort)
    >>> model.save("heart-rate.model")
    >>> loaded = bench.Model.load("heart-rate.model")
    >>> loaded.method.name, loaded.threshold == model.threshold
    ('heart-rate', True)
    """

    method: Method
    card: ModelCard
    _members: Sequence["Model"] = ()

    @property
    def threshold(self) -> float | None:
        """The alarm threshold, or None if the model was stored without one."""
        return self.card.threshold

    @property
    def origin(self) -> str:
        """What it learned from."""
        card = self.card
        return f"SIMULATED data ({card.dataset})" if card.simulated else card.dataset

    def __repr__(self) -> str:
        level = "" if self.threshold is None else f", alarm threshold {self.threshold:.3f}"
        return f"<Model of {self.card.method}, trained on {self.origin}{level}>"

    def save(self, path: str | Path) -> None:
        """Write the model to a file, which holds no code.

        Parameters
        ----------
        path : str or Path
            The file to write. An existing file is replaced only if it is a model.
        """
        path = expanded(path)
        check_destination(path)
        self._stored().write(path)

    def _stored(self) -> ModelFile:
        method = self.method.clone() if self._members else self.method
        now = {"format_version": FORMAT_VERSION, "package": package_of(method)}
        card, params = msgspec.structs.replace(self.card, **now), dump_params(method)
        return ModelFile(card, dump_state(method), params, [m._stored() for m in self._members])

    @classmethod
    @keeping_random_state()
    def load(
        cls, path: str | Path, method: Code = None, plugins: Sequence[str | Path] = ()
    ) -> "Model":
        """Open a model file. Its code comes from the user's plugins, never from the file.

        Load a model only from a source that you trust. An allow-list limits what the file may hold.
        That lowers the risk and does not remove it.

        Parameters
        ----------
        path : str or Path
            A file from `save` or from `python -m bench train`.
        method : str, Path, Method or a subclass of Method, optional
            For a method that is not installed: its file, or the method itself.
        plugins : sequence of str or Path, default ()
            More folders in which to look for the method.

        Returns
        -------
        Model
            The model, ready for `predict`.
        """
        stored, classes = ModelFile.read(expanded(path)), _classes(method, plugins)
        if not stored.members:
            return cls._restored(stored, classes, path)
        classes = _classes(None, plugins) | classes
        members = [cls._restored(member, classes, path) for member in stored.members]
        return ensemble_model(cls._restored(stored, classes, path), members)

    @classmethod
    def _restored(
        cls, stored: ModelFile, classes: dict[str, type[Method]], path: str | Path
    ) -> "Model":
        card = stored.card
        if (plugin := classes.get(card.method)) is None:
            raise UserError(
                f"{path} is a model of '{card.method}', which is not among the plugins. Give that "
                "plugin's file with --method, or its folder with --plugins. In Python, method= "
                "also takes the method itself."
            )
        try:
            fitted = _restore(plugin, stored)
        except NotAdmitted as error:
            raise UserError(
                f"{path} is refused: {error}, which is neither a part of {card.method} nor on the "
                "allow-list. Use the plugin and the libraries that trained it, or train it again."
            ) from error
        except UserError:
            raise
        except Exception as error:
            raise version_error(card, "load", error) or UserError(
                f"{path} is damaged, or does not suit the installed libraries: {error!r}."
            ) from error
        code: type = plugin
        if card.plugin_hash and home_of(code):
            changed = code_digest(code) != card.plugin_hash
        else:
            changed = not same_features(card.probe, probe(fitted, card.treatment))
        if changed:
            warn(f"The code of {card.method} has changed since this model was trained.")
        if stored.params is None and not extracts_as_in_training(fitted, card.treatment):
            warn(
                f"{path} extracts other features than it was trained on, so its risks are not "
                "reliable. Its extract() reads random_state, device, one of learner_params, or "
                "something that fit learned. Train it again."
            )
        return cls(fitted, card)


def ensemble_model(whole: Model, members: Sequence[Model]) -> Model:
    """An ensemble with its trained members. It keeps only their names, and never their paths."""
    method = whole.method.clone(members=tuple(member.card.method for member in members))
    assert isinstance(method, Ensemble)
    method.fitted_ = [member.method for member in members]
    set_members(method, method.fitted_)
    params = {name: format_value(value) for name, value in method.get_params().items()}
    card = msgspec.structs.replace(whole.card, params=params, members=len(members))
    return Model(method, card, members)


def version_error(card: ModelCard, action: str, error: Exception) -> UserError | None:
    """The error for a model that fails to load or score, if another scikit-learn trained it."""
    here = metadata.version("scikit-learn")
    if (then := card.libraries.get("scikit-learn", here)) == here:
        return None
    return UserError(
        f"The model was trained with scikit-learn {then}, and cannot {action} with {here}: "
        f"{describe_failure(error).rstrip('.')}. Install {then}, or train it again."
    )


def check_destination(path: Path) -> None:
    """Refuse a path where a model would replace something else."""
    if path.is_dir():
        raise UserError(f"--out: {path} is a folder. Name the model file to write.")
    if path.exists() and not ModelFile.is_one(path):
        raise UserError(f"--out: {path} exists, and is not a model. Name another file.")


def _restore(plugin: type[Method], stored: ModelFile) -> Method:
    """The fitted method of a model file, with the instance that extracts its features."""
    card, extractor = stored.card, None
    if stored.params is None:
        fitted = _from_text(plugin, card.params)
    else:
        params = loads(plugin, stored.params, card.package)
        known = current_params(plugin, card.params)
        former = {k: value for k, value in plugin.former_params.items() if k not in known}
        fitted = _from_values(plugin, former | params["method"])
        if params["extractor"] is not None:
            extractor = _from_values(plugin, former | params["extractor"])
    load_state(fitted, stored.state, card.package)
    vars(fitted)[EXTRACTOR] = extractor
    pin_detector(fitted, card.detector_version)
    return fitted


def _from_values(plugin: type[Method], params: dict[str, Any]) -> Method:
    declared, params = declared_params(plugin), current_params(plugin, params)
    # The parameters of `as_method` depend on its search space, and its estimator is stored whole.
    if not issubclass(plugin, Wrapped) and (unknown := params.keys() - declared):
        raise unknown_name(f"parameter of {plugin.name}", min(unknown), declared)
    try:
        return plugin(**{name: value for name, value in params.items() if name in declared})
    except Exception as error:
        raise UserError(f"{plugin.name} refuses the model's parameters: {error}") from error


def _from_text(plugin: type[Method], texts: dict[str, str]) -> Method:
    """Formats 1 and 2 hold parameters only as text."""
    defaults = {name: format_value(p.default) for name, p in declared_params(plugin).items()}
    former = {name: format_value(value) for name, value in plugin.former_params.items()}
    params = {} if issubclass(plugin, Wrapped) else current_params(plugin, former | texts)
    return build(
        plugin, {name: text for name, text in params.items() if text != defaults.get(name)}
    )


def _classes(method: Code, plugins: Sequence[str | Path]) -> dict[str, type[Method]]:
    if isinstance(method, Method | type):
        return {method.name: method if isinstance(method, type) else type(method)}
    registry = Registry("method", Method, [expanded(folder) for folder in plugins])
    if method is None or method in registry.classes:
        return registry.classes
    return {c.name: c for c in registry.in_file(expanded(split_spec(str(method))[0]))}
