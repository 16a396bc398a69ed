"""`bench predict`, and its mirror in Python."""

from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from bench.commands.models.model import Code, Model
from bench.commands.models.plot import plot_risk
from bench.commands.models.risk import risk_per_minute
from bench.core.console import say, warn
from bench.core.plugins.generators import keeping_random_state
from bench.core.storage.paths import expanded
from bench.data.own.files import open_recording, what_was_read
from bench.data.own.formats.wfdb_record import main_file
from bench.data.recording import Recording
from bench.errors import UserError
from bench.results.files import write_table

Given = str | Path | Recording

_HEADING = b"time_s,risk,alarm"


@keeping_random_state()
def predict(
    model: Model | str | Path,
    recordings: Given | Sequence[Given],
    *,
    fs: float | None = None,
    channel: int | str | None = None,
    unit: str | None = None,
    kind: str | None = None,
    method: Code = None,
    plugins: str | Path | Sequence[str | Path] = (),
    out: str | Path | None = None,
) -> pd.DataFrame:
    """Give the risk for each minute of one or more recordings, and the alarms that it raises.

    The arguments are those of `python -m bench predict`. Load a model only from a source that you
    trust. The output is for research, and is not a diagnosis.

    Parameters
    ----------
    model : Model, str or Path
        A model from `train`, or its file.
    recordings : str, Path, Recording or a sequence of these
        Files of ECG or of beat intervals.
    fs : float, optional
        The sampling rate in Hz, of an ECG or of intervals in samples. By default it is the file's.
    channel : int or str, optional
        The lead's name, or its number from 0. By default it is the first ECG.
    unit : str, optional
        `mV`, `uV` or `V` for an ECG, and `s` or `ms` for intervals. By default it is the file's.
    kind : {'ecg', 'rr'}, optional
        What the files hold. By default this is inferred.
    method : str, Path, Method or a subclass of Method, optional
        For a model file whose method is not installed: the plugin's file, or the method itself.
    plugins : str, Path or a sequence of these, default ()
        More folders in which to look for the method.
    out : str or Path, optional
        A .csv file or a folder, for each table and its plot. By default nothing is written.

    Returns
    -------
    pandas.DataFrame
        A row for each minute, with the command's columns and `recording`. These include `time_s`,
        `risk`, `alarm`, `monitor_alarm` and `quality`, which is `good`, `noisy` or `missing`.

    Raises
    ------
    UserError
        At once for a missing file. For an unusable file, after the other files are done.

    Examples
    --------
    >>> import numpy as np
    >>> import bench
    >>> cohort = {"dataset": "simulated:patients=8,minutes=14", "beats": "annotated"}
    >>> model = bench.train("heart-rate", jobs=1, **cohort)
    >>> np.savetxt("holter.csv", np.tile([800, 830, 770], 310), fmt="%d")
    >>> risk = bench.predict(model, "holter.csv", kind="rr", unit="ms")
    >>> risk["time_s"].tolist(), bool(risk["risk"].between(0, 1).all())
    ([600.0, 660.0, 720.0], True)
    """
    given = [recordings] if isinstance(recordings, Given) else list(recordings)
    if not given or not all(isinstance(item, Given) for item in given):
        raise UserError("Name one or more files. Save a signal in memory first, as with np.save.")
    if not isinstance(model, Model | str | Path):
        raise UserError("predict takes a model from bench.train, or the path of one.")
    if not isinstance(model, Model) and not expanded(model).is_file():
        raise UserError(f"Cannot read the model {model}: there is no such file.")
    if missing := [str(item) for item in given if not _exists(item)]:
        raise UserError(f"There is no file {', '.join(missing)}. Check the path.")
    tables = [None] * len(given) if out is None else _destinations(given, expanded(out))
    lead = int(channel) if isinstance(channel, str) and channel.isdecimal() else channel
    opened, frames, problems = [], [], []
    # A model takes seconds to load, which a refusal need not wait for.
    for item, path in zip(given, tables, strict=True):
        try:
            if isinstance(item, Recording):
                opened.append((item.name, item, path))
            else:
                file = expanded(item)
                recording = open_recording(file, fs=fs, channel=lead, unit=unit, kind=kind)
                say(what_was_read(recording))
                opened.append((str(item), recording, path))
        except UserError as error:
            problems.append(str(error))
    if not opened:
        raise UserError("\n".join(problems))
    if not isinstance(model, Model):
        folders = [plugins] if isinstance(plugins, str | Path) else plugins
        model = Model.load(model, method, folders)
    for name, recording, path in opened:
        try:
            table = risk_per_minute(model, recording)
            say(_summary(model, name, table))
            _report_noise(name, table)
            if path is not None:
                _write(model, recording, table, path)
            frames.append(table.assign(recording=name))
        except UserError as error:
            problems.append(str(error))
    if frames:
        say(f"The model learned from {model.origin}. This is research output, not a diagnosis.")
    if problems:
        raise UserError("\n".join(problems))
    return pd.concat(frames, ignore_index=True)


def _exists(item: Given) -> bool:
    return isinstance(item, Recording) or main_file(expanded(item)).exists()


def _destinations(given: Sequence[Given], out: Path) -> list[Path]:
    """A table's path for each recording. With its plot, it may replace only an older pair."""
    if out.suffix.lower() in (".csv", ".png"):
        if len(given) > 1:
            raise UserError(f"--out: {out} is one file. For several recordings, name a folder.")
        paths = [out.with_suffix(".csv")]
    else:
        names = [Path(item.name if isinstance(item, Recording) else item) for item in given]
        stems = [name.stem for name in names]
        paths = [
            out / f"{stem if stems.count(stem) == 1 else f'{stem}-{number}'}-risk.csv"
            for number, stem in enumerate(stems, 1)
        ]
    for path in (path for path in paths if not _is_risk_table(path)):
        for file in filter(Path.exists, (path, path.with_suffix(".png"))):
            raise UserError(f"{file} exists, and is not from `predict`. Give another --out.")
    return paths


def _is_risk_table(path: Path) -> bool:
    if not path.is_file():
        return False
    with path.open("rb") as file:
        return file.read(len(_HEADING)) == _HEADING


def _summary(model: Model, name: str, table: pd.DataFrame) -> str:
    if days := model.card.follow_up_days:
        return (
            f"{name}: the mean risk over {table['risk'].notna().sum()} of {len(table)} minutes is "
            f"{table['risk'].mean():.3f}. This score orders patients by their risk of the event "
            f"within {days:g} days. It is not a probability."
        )
    level = (
        "0.5, as the model has no threshold of its own"
        if model.threshold is None
        else f"its threshold of {model.threshold:.3f}"
    )
    return (
        f"{name}: {len(table)} minutes, {table['alarm'].sum()} at a risk of 0.5 or more, "
        f"{table['risk'].isna().sum()} with no usable signal. Alarms that a monitor would raise: "
        f"{table['monitor_alarm'].sum()}, at {level}."
    )


def _report_noise(name: str, table: pd.DataFrame) -> None:
    noisy, sounds = table["quality"] == "noisy", table["monitor_alarm"] == 1
    earlier = ~noisy & (table["noisy_share"] > 0)
    if table["noisy_share"].isna().all():
        say("Noise was not judged, since no ECG was read.")
    elif not (noisy | earlier).any():
        say("No minute is noisy, so no alarm fell in noise.")
    else:
        also = (
            f" Noise lies earlier in {earlier.sum()} more windows. Alarms in those: "
            f"{(sounds & earlier).sum()}."
        )
        warn(
            f"{name} has noise in {noisy.sum()} of {len(table)} minutes. Alarms in noisy minutes: "
            f"{(sounds & noisy).sum()} of {sounds.sum()}. Risks of 0.5 or more in noisy minutes: "
            f"{table['alarm'][noisy].sum()} of {table['alarm'].sum()}."
            f"{also if earlier.any() else ''} No risk or alarm was removed, because VF and VT "
            "often look like noise. Check the ECG."
        )


def _write(model: Model, recording: Recording, table: pd.DataFrame, path: Path) -> None:
    write_table(table, path)
    title, plot = f"{recording.name}: {model.card.method}", path.with_suffix(".png")
    marks = [f"Trained on {model.origin}. Research output, not a diagnosis."]
    plot_risk(table, recording, model.card.treatment.duration_s, title, marks, plot)
    say(f"Wrote {path} and {plot}.")
