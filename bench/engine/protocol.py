"""The base class of protocol plugins, and the user's choices as a protocol sees them."""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, reduce
from operator import add
from pathlib import Path
from typing import ClassVar

from bench.core.console import say
from bench.core.plugins.base import Plugin
from bench.core.plugins.params import split_spec
from bench.core.plugins.registry import Registry, is_path
from bench.core.storage.paths import expanded
from bench.data.availability import require_signal
from bench.data.cohort import Beats, Cohort, load_cohort
from bench.data.followed import table_cohort, with_recordings
from bench.data.recording import DataFolder, Dataset
from bench.design.decisions import default_decisions
from bench.design.plan import Design, Skipped
from bench.design.splits import Split
from bench.engine.windows import ecg_needs
from bench.errors import MissingData, OnlyFollowUp, UserError
from bench.learning.method import Method

FULL_DATASET = "sddb+nsrdb"
SMALL_DATASET = "vfdb+nsrdb-head"
_MANIFEST_SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx", ".xls")
# Commas, semicolons and spaces, except before a dataset's next key=value.
_WRONG_JOIN = re.compile(r"[,;\s]+(?![,;\s]*\w+\s*=)")


@dataclass(frozen=True, kw_only=True)
class Setting:
    """The options of a run and its access to data, as a protocol sees them.

    The harness makes it, and passes it to `Protocol.design` and `Protocol.designs`.

    Attributes
    ----------
    seed : int
        The run's seed.
    dataset, test_dataset : str or None
        The values of `--dataset` and `--test-dataset`, or None if they were not given.
    beats : {'detected', 'annotated'} or None
        The value of `--beats`, or None if it was not given.

    Examples
    --------
    >>> from bench.commands.options import Options  # Internal. A run makes the setting for you.
    >>> setting = Options(dataset="simulated:patients=4,minutes=14").setting()
    >>> cohort = setting.cohort()
    >>> len(cohort.patients), setting.beats_for(cohort)
    (4, 'detected')
    >>> setting.available("simulated:patients=4", "annotated")
    True
    """

    seed: int
    dataset: str | None
    test_dataset: str | None
    beats: Beats | None
    _datasets: Registry[Dataset] = field(repr=False)
    _folder: DataFolder = field(repr=False)
    _limits: dict[str, float] = field(repr=False)
    _simulated: str = field(default="simulated", repr=False)
    _loaded: dict[str, Cohort] = field(default_factory=dict, repr=False)
    # The columns of `--clinical`, or None for every column, unchecked.
    _clinical: Sequence[str] | None = field(default=(), repr=False)
    _reads_signal: bool = field(default=True, repr=False)

    def cohort(self, name: str | None = None) -> Cohort:
        """List the recordings of one or more datasets.

        Parameters
        ----------
        name : str, optional
            Datasets joined with `+`, or a manifest. The default is `--dataset`, or else the best
            cohort that is on disk.

        Returns
        -------
        bench.data.Cohort
            The recordings, with the run's `--history-s` and `--horizon-s` applied.
        """
        name = name or self.dataset or self._default_dataset
        loaded, missing = [], []
        for part in _parts(name):
            try:
                loaded.append(self._load(part))
            except UserError as error:
                # Only after a failure, since a valid name may contain a comma or a space.
                require_plus(name, self._datasets.classes)
                if not isinstance(error, MissingData):
                    raise
                missing.append(str(error))
        if missing:
            raise MissingData("\n".join(missing))
        return self._limited(reduce(add, loaded))

    def followed_cohort(self) -> Cohort:
        """List the patients of `--dataset` with their outcomes, for a protocol such as `follow-up`.

        Returns
        -------
        bench.data.Cohort
            Its `follow_up` has each patient who has an outcome and a long enough recording, and its
            `left_out` the other patients. If only `clinical` runs, the recordings are placeholders.

        Examples
        --------
        >>> from bench.commands.options import Options  # Internal. A run makes the setting for you.
        >>> cohort = Options(dataset="simulated:patients=2").setting().followed_cohort()
        >>> cohort.follow_up["simulated/0-00"].outcome
        'event'
        """
        if self.dataset is None:
            raise UserError(
                "Follow-up needs --dataset: music, simulated, or a manifest with the columns "
                "outcome and follow_up_days."
            )
        try:
            datasets = [self._create(part) for part in _parts(self.dataset)]
            table = table_cohort(datasets, self._folder, self._clinical)
        except UserError:
            require_plus(self.dataset, self._datasets.classes)
            raise
        if not self._reads_signal:
            return table
        if (key := f"followed: {self.dataset}") not in self._loaded:
            self._loaded[key] = reduce(add, (load_cohort(one, self._folder) for one in datasets))
        return with_recordings(table, self._limited(self._loaded[key]))

    def _limited(self, cohort: Cohort) -> Cohort:
        return replace(
            cohort,
            history_s=self._limits.get("history_s", cohort.history_s),
            horizon_s=self._limits.get("horizon_s", cohort.horizon_s),
        )

    def beats_for(self, cohort: Cohort) -> Beats:
        """Choose one source of beats for a whole cohort.

        Parameters
        ----------
        cohort : bench.data.Cohort
            The cohort. `UserError` is raised if some of its recordings lack that source.

        Returns
        -------
        {'detected', 'annotated'}
            The user's choice, or else `detected` if every recording has an ECG.
        """
        no_ecg = [r.name for r in cohort.recordings if r.ecg is None]
        no_beats = [r.name for r in cohort.recordings if r.beats is None]
        if no_ecg and no_beats:
            raise UserError(
                f"{cohort.name} has no common source of beats: there is no ECG for "
                f"{_some(no_ecg)}, and there are no annotated beats for {_some(no_beats)}. A "
                "method could tell the two sources apart. Use recordings that all have ECG, or "
                "all have beats (sddb and nsrdb have both)."
            )
        if self.beats == "detected" and no_ecg:
            raise UserError(f"There is no ECG for {_some(no_ecg)}. Use --beats annotated.")
        if self.beats == "annotated" and no_beats:
            raise UserError(
                f"There are no annotated beats for {_some(no_beats)}. Use --beats detected."
            )
        return self.beats or ("annotated" if no_ecg else "detected")

    def available(self, name: str, beats: Beats = "detected") -> bool:
        """Say whether a run could use some datasets.

        Parameters
        ----------
        name : str
            Datasets joined with `+`.
        beats : {'detected', 'annotated'}, default 'detected'
            The source of beats that the datasets must offer.

        Returns
        -------
        bool
            Whether the datasets are on disk, or may be downloaded.
        """
        try:
            # One part at a time, since a missing one is found faster than a present one is read.
            return all(self._on_disk(part, name, beats) for part in _parts(name))
        except MissingData:
            return False

    def _on_disk(self, part: str, whole: str, beats: Beats) -> bool:
        recordings = self.cohort(part).recordings
        if any((r.beats if beats == "annotated" else r.ecg) is None for r in recordings):
            return False
        if beats == "detected" and not self._folder.download:
            cohort = self.cohort(part if self.cohort(part).cases else whole)
            decisions = default_decisions(cohort, self.seed)
            require_signal(ecg_needs(decisions, cohort.history_s), self._folder)
        return True

    @cached_property
    def _default_dataset(self) -> str:
        remedy = "For the papers' own databases, run: python -m bench run --download"
        if self.available(FULL_DATASET, self.beats or "detected"):
            say(f"Using {FULL_DATASET}.")
            return FULL_DATASET
        if self.available(SMALL_DATASET, self.beats or "detected"):
            say(f"Using {SMALL_DATASET}, as {FULL_DATASET} is not all on disk. {remedy}")
            return SMALL_DATASET
        say(f"Using simulated data, as {self._folder.path} holds no usable recordings. {remedy}")
        return self._simulated

    def _load(self, part: str) -> Cohort:
        if part not in self._loaded:
            dataset = self._create(part)
            if not dataset.has_onsets:
                raise OnlyFollowUp(
                    f"{dataset.name} gives outcomes after a follow-up, and no onsets. Use it with "
                    "--protocol follow-up:days=N, where N is the horizon in days."
                )
            self._loaded[part] = load_cohort(dataset, self._folder)
        return self._loaded[part]

    def _create(self, part: str) -> Dataset:
        if _is_manifest(part):
            from bench.data.own.manifest import Manifest

            return Manifest(expanded(part))
        return self._datasets.create(part)


def require_plus(name: str, datasets: Collection[str]) -> None:
    """Raise an error if a `--dataset` value joins its parts with commas, semicolons or spaces."""

    def exists(part: str) -> bool:
        if _is_manifest(part):
            return expanded(part).is_file()
        plugin = re.sub(r":\s*\w+\s*=.*", "", part)
        return plugin in datasets or (is_path(plugin) and expanded(plugin).exists())

    def split(part: str) -> list[str]:
        pieces = [piece for piece in _WRONG_JOIN.split(part) if piece]
        if len(pieces) < 2 or ("=" not in part and exists(part)):
            return [part]
        # A misspelt name gets the advice too, but a missing file with a space in its name does not.
        enough = all if re.search(r"[.:/\\]", part) else any
        return pieces if enough(map(exists, pieces)) else [part]

    parts = _parts(name)
    if (pieces := [piece for part in parts for piece in split(part)]) != parts:
        raise UserError(
            f"Cannot read the dataset '{name}'. Join names with +, as in {'+'.join(pieces)}."
        )


def portable_name(name: str) -> str:
    """A `--dataset` value without the folders of any files in it."""
    return "+".join(Path(part).name if _is_file(part) else part for part in _parts(name))


def located(name: str, folder: Path) -> str:
    """A `--dataset` value whose files are named from `folder`."""
    parts = [name] if _is_manifest(name) and (folder / name).is_file() else _parts(name)
    return "+".join(str(folder / expanded(p)) if _is_file(p) else p for p in parts)


def _is_file(part: str) -> bool:
    return _is_manifest(part) or is_path(split_spec(part)[0])


def _parts(name: str) -> list[str]:
    if _is_manifest(name) and expanded(name).is_file():
        return [name]
    # The plus in 1e+3 joins nothing.
    parts = [part.strip() for part in re.split(r"(?<!\de)\+", name)]
    if not all(parts):
        raise UserError(f"Cannot read the dataset '{name}'. Join names with +, as in sddb+nsrdb.")
    return parts


def _is_manifest(name: str) -> bool:
    return name.lower().endswith(_MANIFEST_SUFFIXES)


def _some(names: list[str]) -> str:
    return names[0] if len(names) == 1 else f"{names[0]} and {len(names) - 1} more"


class Protocol(Plugin):
    """The base class of protocols, which choose the decisions and the splits of a run.

    A subclass defines `splits`, or `design` for more control, or `designs` to treat each method
    differently. The first line of its docstring is the question that heads its tables.

    Attributes
    ----------
    name : str
        The name that `--protocol` takes.
    leaks_patients : bool, default False
        Allows the same patient in training and test. Every table then says so.
    uses_test_dataset : bool, default False
        Whether the protocol reads `--test-dataset`.

    Examples
    --------
    >>> from bench import Method, Protocol
    >>> from bench.design import default_decisions, patient_folds
    >>> class Halves(Protocol):
    ...     name = "halves"
    ...
    ...     def splits(self, cohort, seed):
    ...         return patient_folds(default_decisions(cohort, seed), 2, seed)
    >>> from bench.commands.options import Options  # Internal. A run makes the setting for you.
    >>> setting = Options(dataset="simulated:patients=4,minutes=14").setting()
    >>> [len({d.patient for d in split.test}) for split in Halves().design(setting).splits]
    [2, 2]
    >>> Halves().designs(Method(), setting) is None
    True
    """

    leaks_patients: ClassVar[bool] = False
    uses_test_dataset: ClassVar[bool] = False

    def splits(self, cohort: Cohort, seed: int) -> Sequence[Split]:
        """Choose the decisions, and divide them into training and test sets.

        Parameters
        ----------
        cohort : bench.data.Cohort
            The run's recordings.
        seed : int
            The run's seed, on which every random choice must depend.

        Returns
        -------
        sequence of bench.design.Split
            One split for each fit.
        """
        raise NotImplementedError(f"{type(self).__name__} must define splits(cohort, seed)")

    def design(self, setting: Setting) -> Design:
        """Make the design that all methods share.

        Parameters
        ----------
        setting : Setting
            The run's options and data.

        Returns
        -------
        bench.design.Design
            By default, the run's cohort with the result of `splits`.
        """
        cohort = setting.cohort()
        return Design(
            cohort=cohort,
            splits=self.splits(cohort, setting.seed),
            beats=setting.beats_for(cohort),
            leaks_patients=self.leaks_patients,
        )

    def designs(self, method: Method, setting: Setting) -> Sequence[Design | Skipped] | None:
        """Make one method's own designs.

        Parameters
        ----------
        method : Method
            The unfitted method.
        setting : Setting
            The run's options and data.

        Returns
        -------
        sequence of bench.design.Design or bench.design.Skipped, or None
            The designs, with the main one first. The default, None, gives every method `design`.
        """
        return None
