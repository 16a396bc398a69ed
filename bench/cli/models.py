"""`train` and `predict`."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from bench.cli.flags import with_options
from bench.design.plan import Replay
from bench.workflows.options import TRAINING, Options


@with_options(TRAINING)
def train(
    options: Options,
    method: Annotated[str, Option(help="A name, a .py file, or name:key=value,key=value.")],
    out: Annotated[Path, Option(help="The model file to write.")],
    specificity: Annotated[
        float, Option(help="The share of control windows that must stay under the threshold.")
    ] = Replay.specificity,
    refractory_s: Annotated[
        float, Option(help="Seconds after an alarm in which no other sounds.")
    ] = Replay.refractory_s,
) -> None:
    """Fit a method on a whole cohort, and save it as a model file."""
    from bench.workflows.train import train_model

    train_model(replace(options, method=[method]), out, specificity, refractory_s)


@with_options(["plugins"])
def predict(
    options: Options,
    model: Annotated[Path, Argument(help="A file from `train`.")],
    recordings: Annotated[list[Path], Argument(help="One or more ECGs or lists of RR.")],
    fs: Annotated[float | None, Option(help="Sampling rate, of ECG or RR in samples.")] = None,
    channel: Annotated[str | None, Option(help="The lead's name, or number from 0.")] = None,
    unit: Annotated[str | None, Option(help="mV, uV or V for ECG; s or ms for RR.")] = None,
    kind: Annotated[str | None, Option(help="ecg or rr.")] = None,
    method: Annotated[
        Path | None, Option(help="The plugin's file, if the method is not installed.")
    ] = None,
    out: Annotated[
        Path | None, Option(help="A .csv file, or a folder. Default: NAME-risk.csv and .png here.")
    ] = None,
) -> None:
    """Give each recording's risk and alarms by the minute. For research, not for care.

    Load a model only from a source that you trust. An allow-list limits what a model file may
    hold. That lowers the risk and does not remove it.
    """
    from bench.workflows.predict import predict as apply

    reading: dict[str, Any] = {"fs": fs, "channel": channel, "unit": unit, "kind": kind}
    apply(model, recordings, method=method, plugins=options.plugins, out=out or Path(), **reading)
