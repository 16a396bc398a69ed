"""The model file: a ZIP archive of `model.json`, `params.skops` and `state.skops`.

An ensemble's archive also has these three files for each member, under `members/0/` and so on.
"""

import io
import zipfile
import zlib
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import msgspec

from bench.core.detector import DETECTOR_VERSION
from bench.core.storage.atomic import write_atomically
from bench.design.plan import Replay
from bench.engine.windows import Treatment
from bench.errors import UserError

FORMAT_VERSION = 3


class ModelCard(msgspec.Struct, frozen=True, kw_only=True):
    """`model.json`. A new field needs a default, so that older models still open.

    Attributes:
        params: Every parameter as text. From format 3, the values come from `params.skops`.
        package: The module that the plugin's own classes are stored under. It is not trusted.
        plugin_hash: Empty for a method from a script or a notebook.
        probe: Some of the method's features of a made-up window.
        threshold, specificity, refractory_s: Its monitor's settings, as under `alarms`.
        files: A fingerprint of each file that the method read or named in training.
        detector_version: The version of `detect_r_peaks` in training, which the model keeps.
        members: How many members it has, if it is an ensemble.
        follow_up_days: The horizon, if it was trained under `follow-up`. It then has no monitor.
    """

    format_version: int = FORMAT_VERSION
    bench_version: str
    method: str
    params: dict[str, str]
    package: str
    plugin_hash: str
    treatment: Treatment
    dataset: str
    simulated: bool
    seed: int
    libraries: dict[str, str]
    probe: tuple[float, ...] = ()
    threshold: float | None = None
    specificity: float | None = None
    refractory_s: float = Replay.refractory_s
    files: dict[str, str] = msgspec.field(default_factory=dict)
    detector_version: int = 1
    members: int = 0
    follow_up_days: float | None = None


@dataclass(frozen=True)
class ModelFile:
    """A model's description, what it learned and, from format 3, its parameters."""

    card: ModelCard
    state: bytes
    params: bytes | None = None
    members: Sequence["ModelFile"] = ()

    def write(self, path: Path) -> None:
        """Store it, whole or not at all."""
        buffer = io.BytesIO()
        with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
            members = {f"members/{n}/": member for n, member in enumerate(self.members)}
            for folder, own in {"": self, **members}.items():
                card = msgspec.json.format(msgspec.json.encode(own.card))
                archive.writestr(f"{folder}model.json", card)
                archive.writestr(f"{folder}state.skops", own.state)
                if own.params is not None:
                    archive.writestr(f"{folder}params.skops", own.params)
        write_atomically(path, buffer.getvalue())

    @staticmethod
    def is_one(path: Path) -> bool:
        """Whether a file is a model, or empty, so that a new model may replace it."""
        if not zipfile.is_zipfile(path):
            return path.stat().st_size == 0
        with zipfile.ZipFile(path) as archive:
            return "state.skops" in archive.namelist()

    @classmethod
    def read(cls, path: Path) -> "ModelFile":
        """Open a stored model, without building any of its objects."""

        def part(archive: zipfile.ZipFile, folder: str) -> "ModelFile":
            card = msgspec.json.decode(archive.read(f"{folder}model.json"), type=dict)
            version = card.setdefault("format_version", 1)
            if version > FORMAT_VERSION or card.get("detector_version", 1) > DETECTOR_VERSION:
                raise UserError(f"{path} is from a newer scd-bench. Upgrade to open it.")
            params = archive.read(f"{folder}params.skops") if version >= 3 else None
            state = archive.read(f"{folder}state.skops")
            return cls(msgspec.convert(card, ModelCard), state, params)

        try:
            with zipfile.ZipFile(path) as archive:
                whole = part(archive, "")
                members = [part(archive, f"members/{n}/") for n in range(whole.card.members)]
                return replace(whole, members=members)
        except OSError as error:
            raise UserError(f"Cannot read the model {path}: {error.strerror}.") from error
        except (zipfile.BadZipFile, zlib.error, KeyError, TypeError, msgspec.DecodeError) as error:
            raise UserError(
                f"{path} is not a model file from `bench train`, or it is damaged: {error}."
            ) from error
