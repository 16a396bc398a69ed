"""What `bench.run` and `bench.tune` return."""

import html
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from bench.engine.rows import Evaluation
from bench.engine.windows import cut_windows, treatment_for
from bench.errors import UserError
from bench.learning.method import Method
from bench.learning.window import Window
from bench.results.reporting import wording

_SHOWN: Mapping[str, wording.Format] = {
    "auroc": "score",
    "balanced_accuracy": "percent",
    "sensitivity": "percent",
    "specificity": "percent",
}
_SHOWN_FOR_FOLLOW_UP: Mapping[str, wording.Format] = dict.fromkeys(
    ("auroc", "harrell_c", "added_auroc"), "score"
)
_SHOWN_FOR_PAPERS: Mapping[str, wording.Format] = dict.fromkeys(
    ("claimed", "reproduced", "inter_patient"), "percent"
)


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """A finished run. `run` and `tune` return it.

    Attributes
    ----------
    out : Path
        The run's folder.
    scores : pandas.DataFrame
        The table of scores.csv, with a row for each method. After a suite it is summary.csv.
    predictions : pandas.DataFrame
        The table of predictions.csv, with a row for each method and tested decision. After a suite
        it has a column `board`.
    failed : tuple of str
        The methods that raised an error.
    trials : pandas.DataFrame
        After `tune`, a row for each trial, on the ranking board if it tuned a suite. Otherwise it
        is empty.
    recommended : mapping of str to Method
        After `tune`, each method with the parameters to use on new data. Otherwise it is empty.
    boards : mapping of str to Result
        After a suite, each board's result. Otherwise it is empty.

    Examples
    --------
    >>> import bench
    >>> cohort = {"dataset": "simulated:patients=8,minutes=14", "beats": "annotated"}
    >>> result = bench.run("heart-rate", folds=2, jobs=1, plots=False, out="mine", **cohort)
    inter-patient:folds=2 on simulated:patients=8,minutes=14
    SIMULATED DATA...
    >>> result.out.name, result.failed
    ('mine', ())
    >>> result.window(result.predictions.iloc[0]).duration_s
    600.0
    """

    out: Path
    scores: pd.DataFrame
    predictions: pd.DataFrame
    failed: tuple[str, ...]
    _rows: Sequence[Evaluation] = ()
    trials: pd.DataFrame = field(default_factory=pd.DataFrame)
    recommended: Mapping[str, Method] = field(default_factory=dict)
    boards: Mapping[str, "Result"] = field(default_factory=dict)

    def window(self, line: Any, *, ecg: bool = False) -> Window:
        """Give the window that a method saw for one of its predictions.

        Parameters
        ----------
        line : pandas.Series, named tuple or int
            A row of `predictions`, or its index.
        ecg : bool, default False
            Whether to add the waveform for a method that read only intervals.

        Returns
        -------
        Window
            The window, cut again from the recording.
        """
        if isinstance(line, int | np.integer) and line in self.predictions.index:
            line = self.predictions.loc[line]
        elif isinstance(line, pd.DataFrame) and len(line) == 1:
            line = line.iloc[0]
        given = line._asdict() if hasattr(line, "_asdict") else line
        try:
            key, name, time_s = given["method"], given["record"], float(given["time_s"])
            planned = self.boards[given["board"]]._rows if self.boards else self._rows
            rows = (r for r in planned if r.design and r.label == key)
            row = next(r for r in rows if r.design_name == given.get("design", r.design_name))
            assert row.design is not None
            recording = next(r for r in row.design.cohort.recordings if r.name == name)
        except (KeyError, IndexError, TypeError, StopIteration):
            raise UserError(
                "window() takes one line of this result's predictions, or its index, as in "
                "result.window(result.predictions.iloc[0])."
            ) from None
        treatment = treatment_for(row.method, row.design)
        if ecg and treatment.beats == "annotated":
            raise UserError("This run read annotated beats and no ECG. Leave ecg out.")
        treatment = replace(treatment, needs="ecg") if ecg else treatment
        if (window := next(cut_windows(recording, [time_s], treatment))) is None:
            raise UserError(f"{name} has too little signal before {time_s:g} s to make a window.")
        return window

    def __repr__(self) -> str:
        return "\n".join([self._summary().to_string(index=False), *self._remarks()])

    def _repr_html_(self) -> str:
        remarks = "".join(f"<p>{html.escape(remark)}</p>" for remark in self._remarks())
        return f"{self._summary().to_html(index=False, border=0)}{remarks}"

    def _shown(self) -> pd.DataFrame:
        return self.scores.query("~published and board != 'paper'") if self.boards else self.scores

    def _summary(self) -> pd.DataFrame:
        ran = self._shown().query("status == 'ok'")
        some_leak = not ran["leaks_patients"].all()
        names = [
            r.method
            + (" (baseline)" if r.control else "")
            + (f" ({r.note})" if r.note else "")
            + (f" {wording.LEAK_SIGN}" if some_leak and r.leaks_patients else "")
            for r in ran.itertuples()
        ]
        summary = pd.DataFrame({"Method": names})
        if self.boards:
            summary["Board"] = ran["board"].tolist()
            summary["Rank"] = [wording.number(rank, "count") for rank in ran["rank"]]
        papers = "claim" in ran and not self.boards
        shown = _SHOWN_FOR_FOLLOW_UP if "harrell_c" in ran else _SHOWN
        for name, form in (_SHOWN_FOR_PAPERS if papers else shown).items():
            title = wording.metric_title(name) + (" (%)" if form == "percent" else "")
            figures = ran.reindex(columns=[name, f"{name}_low", f"{name}_high"]).astype(float)
            summary[title[0].upper() + title[1:]] = [
                wording.interval(value, low, high, form) for value, low, high in figures.to_numpy()
            ]
        return summary

    def _remarks(self) -> list[str]:
        scores = self._shown()
        leaking = scores.loc[scores["status"] == "ok", "leaks_patients"].tolist()
        missing = scores[scores["status"] != "ok"]
        return [
            *wording.marks_for(scores["simulated"].any(), leaking),
            *(
                wording.sentence(f"{r.method}: {r.status}: {r.reason}")
                for r in missing.itertuples()
            ),
            f"{wording.INTERVALS} Verdicts, notes and plots are in {self.out}.",
        ]
