"""Making sure, before any work starts, that the signal a run will read is on disk."""

from collections import defaultdict
from collections.abc import Mapping, Sequence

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
    gaps = {source: PartialFile(source.path).gaps(wanted) for source, wanted in spans.items()}
    lacking = [source for source in gaps if gaps[source]]
    if lacking:
        raise _missing(lacking)


def _missing(sources: Sequence[WfdbEcg]) -> MissingData:
    by_release: dict[Release | None, list[WfdbEcg]] = defaultdict(list)
    for source in sources:
        by_release[source.release if isinstance(source, PublishedEcg) else None].append(source)
    return MissingData("\n".join(_explain(*group) for group in by_release.items()))


def _explain(release: Release | None, sources: Sequence[WfdbEcg]) -> str:
    states: Mapping[str, list[str]] = defaultdict(list)
    for source in sources:
        file = PartialFile(source.path)
        state = "Cut short" if file.size() else "Fetched in part" if file.pieces() else "Missing"
        states[state].append(source.path.name if release else str(source.path))
    listing = " ".join(f"{state}: {name_some(names)}." for state, names in states.items())
    if release is None:
        return f"Signal files are incomplete. {listing} Copy the whole files beside their headers."
    return (
        f"{release.dataset} lacks signal in {release.folder}. {listing} "
        f"{release.remedy} {release.without_signal}"
    ).rstrip()
