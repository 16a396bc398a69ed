"""The contents of `run.json`. A new field needs a default, so that older runs still open."""

from typing import Any, Literal

from msgspec import Struct, field

from bench.data.recording import LeftOut
from bench.design.paper import Claim
from bench.design.plan import FrontEnd, Replay
from bench.results.source import Source

FORMAT_VERSION = 3


class FollowUpRecord(Struct, frozen=True, kw_only=True):
    """A design in which each patient gets one score.

    Attributes:
        clinical: The columns of the row `clinical`, each with its number of missing values.
        reads_signal: False if only `clinical` ran, so that `beats` and `fs` mean nothing.
        not_scored: The number of patients who took no part, by reason.
    """

    days: float
    clinical: dict[str, int]
    reads_signal: bool
    not_scored: dict[str, int]


class QualityCounts(Struct, frozen=True):
    """The windows of one label, by the quality of their last minute of ECG."""

    label: int
    good: int
    noisy: int
    missing: int


class DesignRecord(Struct, frozen=True, kw_only=True):
    """The data and splits behind a row. Rows compare only if both hashes match.

    `data_hash` covers the beats, or the last minute of ECG, behind each decision, and its rate and
    front end. `splits_hash` covers the decisions, their labels, their folds and whether training
    was `balanced`. `fs` is the rate that ECG or annotated beats were brought to, if any.
    `citations` has the citation of each dataset that states one.
    """

    name: str
    dataset: str
    beats: Literal["detected", "annotated"]
    fs: float | None
    history_s: float
    simulated: bool
    leaks_patients: bool
    data_hash: str
    splits_hash: str
    replay: Replay | None = None
    mean_of_folds: bool = False
    claims: tuple[Claim, ...] = ()
    notes: tuple[str, ...] = ()
    quality: tuple[QualityCounts, ...] = ()
    left_out: tuple[LeftOut, ...] = ()
    front_end: FrontEnd = "raw"
    balanced: bool = False
    follow_up: FollowUpRecord | None = None
    citations: dict[str, str] = field(default_factory=dict)


class NoSkill(Struct, frozen=True, kw_only=True):
    """What a method scores when it is refitted on permuted labels: a value per permutation.

    `metrics` and `claims` are keyed by name.
    """

    metrics: dict[str, list[float]]
    claims: dict[str, list[float]]


class Row(Struct, frozen=True, kw_only=True):
    """One method under one design. Its predictions have this `method` and `design_name`.

    Attributes:
        method: The label in tables: the name, changed parameters, and `(tuned)` if it was.
        plugin: The bare name.
        design: None if the row is not applicable before a design could be made.
        reason: Why the status is not `ok`.
        note: What the method says of its row, for every table that shows it.
        variant: The paper's name for this set of parameters, in a table of variants.
        trials: Tuning trials per outer fold, or 0.
        fit_s, predict_s: Seconds on one thread, summed over splits. Each includes the extraction
            of features for its windows, as if none were cached.
        files: A fingerprint of each file that the method read or named, such as its weights.
        no_skill: Measured only where the design leaks patients.
        source: None if the method is installed, or was defined in a script or a notebook.
        tries: How many versions of the plugin its user had scored on these patients. 0 if unknown.
        tuned_on_test: Whether `tune` recommended its parameters from some of its test patients.
        ablation_of: The label of the first row of its ablation, if it is one of the later rows.
    """

    method: str
    plugin: str
    params: dict[str, Any]
    plugin_hash: str
    status: Literal["ok", "not applicable", "failed"]
    design_name: str = ""
    design: DesignRecord | None = None
    reason: str = ""
    notes: tuple[str, ...] = ()
    note: str = ""
    control: bool = False
    citation: str = ""
    variant: str = ""
    trials: int = 0
    fit_s: float = 0.0
    predict_s: float = 0.0
    files: dict[str, str] = field(default_factory=dict)
    no_skill: NoSkill | None = None
    source: Source | None = None
    tries: int = 0
    tuned_on_test: bool = False
    ablation_of: str = ""


class RunRecord(Struct, frozen=True, kw_only=True):
    """How a run was made.

    Attributes:
        command: Repeats the run on any machine, so it leaves out folders and worker counts.
        protocol: Its name, with any changed parameters.
        question: The protocol's one-line summary.
        parameters: Every option, as given.
        predictions_hash: The SHA-256 of `predictions.csv`. Empty in older runs.
    """

    format_version: int = FORMAT_VERSION
    bench_version: str
    command: str
    protocol: str
    question: str
    seed: int
    simulated: bool
    parameters: dict[str, Any]
    harness_hash: str
    libraries: dict[str, str]
    hardware: dict[str, Any]
    timings: dict[str, float]
    rows: tuple[Row, ...]
    predictions_hash: str = ""
