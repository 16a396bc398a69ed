"""`bench.load`: a cohort as methods get it, for work outside the harness."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
import pandas as pd

from bench.commands.options import Options
from bench.core.console import progress_bars, warn
from bench.core.plugins.generators import keeping_random_state
from bench.data.availability import require_signal
from bench.design.decisions import Decision, default_decisions
from bench.design.plan import Design
from bench.design.splits import Split
from bench.engine.windows import cut_windows, design_needs, times_by_recording, treatment_for
from bench.errors import NotApplicable, UserError
from bench.learning.method import Method
from bench.learning.window import Window


@dataclass(frozen=True, eq=False, repr=False)
class Windows:
    """A cohort's usable windows. `load` returns it.

    Entry i of `labels`, `patients` and `decisions` belongs to window i.

    Attributes
    ----------
    name : str
        The cohort's name.
    windows : list of Window
        The windows, ordered by recording and time.
    labels : numpy.ndarray
        1 before an onset, and 0 otherwise. Under `follow-up`, 1 is a case and 0 a control.
    patients : numpy.ndarray
        The patients' ids.
    decisions : pandas.DataFrame
        The columns `patient`, `record`, `time_s`, `lead_s`, `label` and `group`. Under
        `follow-up` it also has `outcome`, `follow_up_days` and the columns of `clinical`.
    simulated : bool
        Whether any recording is simulated.
    splits : list of tuple of numpy.ndarray
        The training and test indices of each fit, for scikit-learn's `cv`. The training side is
        balanced. For a cohort of one class, reading this raises `UserError`.

    Examples
    --------
    >>> import bench
    >>> data = bench.load("simulated:patients=8,minutes=14", beats="annotated", folds=2)
    >>> train, test = data.splits[0]
    >>> len(train), len(test), set(data.patients[train]) & set(data.patients[test])
    (16, 16, set())
    """

    name: str
    windows: list[Window]
    labels: np.ndarray
    patients: np.ndarray
    decisions: pd.DataFrame
    simulated: bool
    _splits: list[tuple[np.ndarray, np.ndarray]]

    @property
    def splits(self) -> list[tuple[np.ndarray, np.ndarray]]:
        """Each fit's training and test indices, for scikit-learn's `cv`. Training is balanced."""
        if not self._splits:
            raise UserError(f"{self.name} has one class, and so no splits. Join it with the other.")
        return self._splits

    def __len__(self) -> int:
        return len(self.windows)

    def __repr__(self) -> str:
        positive, negative = (
            f"{patients.size:,} windows of {len(set(patients))} patients"
            for patients in (self.patients[self.labels == label] for label in (1, 0))
        )
        followed = "outcome" in self.decisions
        kinds = ("with the event", "without") if followed else ("before onset", "at other times")
        return (
            f"<{self.name}{' (SIMULATED)' if self.simulated else ''}: {positive} {kinds[0]} and "
            f"{negative} {kinds[1]}, in {len(self._splits)} splits>"
        )


@keeping_random_state()
def load_with(options: Options, needs: Literal["rr", "ecg"], context_s: float) -> Windows:
    """Cut the windows of the options' design for a method with these needs."""
    design = options.treated(_design(options))
    reader = type("Reader", (Method,), {"needs": needs, "context_s": context_s})()
    try:
        treatment = treatment_for(reader, design)
    except NotApplicable as error:
        raise UserError(f"Cannot load {design.cohort.name} for needs={needs!r}: {error}.") from None
    if treatment.duration_s < context_s:
        warn(f"Windows last {treatment.duration_s:g} s, the history. Raise history_s for more.")
    require_signal(design_needs(design, treatment.duration_s), options.folder)

    times = times_by_recording(design.decisions())
    with progress_bars() as bars:
        cut = {
            (recording.name, time_s): window
            for recording, times_s in bars.track(times.items(), description="Recordings")
            for time_s, window in zip(
                times_s, cut_windows(recording, times_s, treatment), strict=True
            )
            if window is not None
        }
    usable = [d for d in dict.fromkeys(design.decisions()) if (d.recording.name, d.time_s) in cut]
    if not usable:
        raise UserError(f"No window of {design.cohort.name} holds enough signal.")
    usable.sort(key=lambda decision: (decision.recording.name, decision.time_s))
    position = {decision: index for index, decision in enumerate(usable)}

    def indices(decisions: Sequence[Decision]) -> np.ndarray:
        return np.array([position[d] for d in decisions if d in position], dtype=int)

    frame = pd.DataFrame(
        [
            (d.patient, d.recording.name, d.time_s, d.lead_s, d.label, d.recording.group)
            for d in usable
        ],
        columns=["patient", "record", "time_s", "lead_s", "label", "group"],
    )
    if follow_up := design.cohort.follow_up:
        facts = {
            name: {"outcome": one.outcome, "follow_up_days": one.days, **one.clinical}
            for name, one in follow_up.items()
        }
        known = pd.DataFrame.from_dict(facts, "index")
        frame = frame.join(known.rename(columns={c: f"clinical_{c}" for c in frame}), on="patient")
    return Windows(
        design.cohort.name,
        [cut[decision.recording.name, decision.time_s] for decision in usable],
        np.array([decision.label for decision in usable]),
        np.array([decision.patient for decision in usable]),
        frame,
        design.cohort.simulated,
        [
            (indices(design.training_set(s, options.seed)), indices(s.test))
            for s in design.splits
            if s.test
        ],
    )


def _design(options: Options) -> Design:
    """The protocol's design. A cohort of one class has none, but its windows are still of use."""
    protocol, setting = options.make_protocol(), options.setting()
    if protocol.designs(Method(), setting) is not None:
        raise UserError(f"{protocol.name} gives each method its own windows. Choose another.")
    cohort = setting.cohort() if options.protocol == Options.protocol else None
    if cohort and not (cohort.cases and cohort.controls):
        split = Split(default_decisions(cohort, options.seed), [])
        design = Design(cohort=cohort, splits=[split], beats=setting.beats_for(cohort))
    else:
        design = protocol.design(setting)
    if options.clinical and design.follow_up_days is None:
        raise UserError(f"clinical needs the protocol follow-up, not {protocol.name}.")
    splits = [replace(s, test=[d for d in s.test if d.label >= 0]) for s in design.splits]
    return replace(design, splits=splits)
