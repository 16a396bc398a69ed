"""Making sure, before any work starts, that the signal a run will read is on disk."""

from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path

from bench.data.download.parts import PartialFile, Span
from bench.data.download.release import Release, name_some
from bench.data.physionet.dataset import PublishedEcg
from bench.data.recording import DataFolder, EcgSource
from bench.data.wfdb_files import WfdbEcg
from bench.errors import MissingData

Need = tuple[EcgSource, int, int]


def require_signal(needs: Sequence[Need], folder: DataFolder, *, full: bool = False) -> None:
    """Return once these sample ranges are on disk, fetching them if `folder.download` allows.

    `full` asks for the whole of every file that a need touches, checked against its SHA-256.
    """
    spans: dict[WfdbEcg, list[Span]] = defaultdict(list)
    for source, start, stop in needs:
        if isinstance(source, WfdbEcg):
            start, stop = (0, source.length) if full else (max(start, 0), min(stop, source.length))
            spans[source].append(source.byte_span(start, stop))
    fetchable: dict[Release, dict[Path, list[Span]]] = defaultdict(lambda: defaultdict(list))
    lacking: dict[Release | None, list[Path]] = defaultdict(list)
    for source, wanted in spans.items():
        file = PartialFile(source.path)
        if isinstance(source, PublishedEcg) and folder.download:
            # Pieces that happen to cover a file have not been checked against its SHA-256 yet.
            if file.gaps(wanted) or (full and file.size() < wanted[0][1]):
                fetchable[source.release][source.path] += wanted
        elif file.gaps(wanted):
            lacking[source.release if isinstance(source, PublishedEcg) else None].append(file.path)
    if lacking:
        raise MissingData("\n".join(_explain(*group) for group in lacking.items()))
    if fetchable:
        from bench.data.download.fetch import fetch_signal

        fetch_signal(fetchable, full=full)


def _explain(release: Release | None, paths: Sequence[Path]) -> str:
    states: dict[str, list[str]] = defaultdict(list)
    for path in sorted(set(paths)):
        file = PartialFile(path)
        state = "Cut short" if file.size() else "Fetched in part" if file.pieces() else "Missing"
        states[state].append(path.name if release else str(path))
    listing = " ".join(f"{state}: {name_some(names)}." for state, names in states.items())
    if release is None:
        return f"Signal files are incomplete. {listing} Copy the whole files beside their headers."
    sentences = [f"{release.dataset} lacks signal in {release.folder}.", listing]
    sentences += [release.remedy, release.without_signal]
    if release.has_beats:
        sentences.append(
            "If all the databases have beats, RR methods need no signal with --beats annotated."
        )
    return " ".join(filter(None, sentences))
