"""A download from start to end: announce it, credit the database, fetch files side by side."""

from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from functools import cache, partial
from pathlib import Path

from rich.progress import (
    BarColumn,
    DownloadColumn,
    Progress,
    TextColumn,
    TimeRemainingColumn,
    TransferSpeedColumn,
)

from bench.core.console import console, progress_bars, say, warn
from bench.core.waiting import first_done
from bench.data.download.destination import exclusive, megabytes, require_space
from bench.data.download.parts import PartialFile, Span, merge
from bench.data.download.release import Release
from bench.data.download.servers import Servers
from bench.data.download.transfer import SpanTransfer
from bench.data.download.whole_files import WholeFiles

Wanted = Mapping[Path, Sequence[Span]]

CONNECTIONS = 4
PHYSIONET_CITATION = (
    "Goldberger AL et al. PhysioBank, PhysioToolkit, and PhysioNet. "
    "Circulation 101(23):e215-e220, 2000."
)
PLATFORM_CITATION = (
    "Pollard et al. PhysioNet as a global platform for biomedical research. "
    "Nature Health 1(8):792-795, 2026. doi:10.1038/s44360-026-00096-z."
)


def fetch_listing(release: Release, files: list[str], size: float) -> None:
    """Fetch headers and annotation files of about `size` bytes in all."""
    with closing(Servers()) as servers:
        say(
            f"Downloading {len(files)} header and annotation files of {release.dataset} "
            f"(roughly {megabytes(max(size, 1e5))}) into {release.folder}."
        )
        _credit(release.dataset, release.licence, release.citation)
        with exclusive(release.folder):
            if files := release.lacking(files):
                require_space(release.folder, size)
                _fetch_small(WholeFiles.of(servers, release), files)


def fetch_table(release: Release, name: str) -> None:
    """Fetch one small table."""
    with closing(Servers()) as servers:
        say(f"Downloading the table {name} of {release.dataset} into {release.folder}.")
        _credit(release.dataset, release.licence, release.citation)
        with exclusive(release.folder):
            if release.lacking([name]):
                WholeFiles.of(servers, release).fetch_small(name)


def fetch_signal(wanted: Mapping[Release, Wanted], *, full: bool) -> None:
    """Fetch what is missing of these byte spans, or with `full` the files that they span."""
    with closing(Servers()) as servers:
        sizes = {release: _missing_bytes(files) for release, files in wanted.items()}
        shares = ", ".join(f"{release.dataset} {megabytes(sizes[release])}" for release in wanted)
        what = "whole signal files" if full else "the signal that is needed"
        say(f"Downloading {megabytes(sum(sizes.values()))}, {what}: {shares}.")
        for release in wanted:
            _credit(release.dataset, release.licence, release.citation)
        for release, files in wanted.items():
            with exclusive(release.folder):
                (_fetch_whole if full else _fetch_spans)(servers, release, files)


def _fetch_small(whole: WholeFiles, files: list[str]) -> None:
    with progress_bars() as bars:
        bar = bars.add_task(whole.release.dataset, total=len(files))

        def fetch(name: str) -> None:
            whole.fetch_small(name)
            bars.advance(bar)

        _side_by_side(whole.servers, [partial(fetch, name) for name in files])


def _fetch_spans(servers: Servers, release: Release, files: Wanted) -> None:
    size = _missing_bytes(files)
    require_space(release.folder, size)
    with _byte_bars() as bars:
        report = partial(bars.advance, bars.add_task(release.dataset, total=size))
        transfers = [
            SpanTransfer(servers, PartialFile(path), spans, spans[-1][1], report)
            for path, spans in zip(files, map(merge, files.values()), strict=True)
        ]
        jobs = [partial(servers.persist, release.remote(t.file.path.name), t) for t in transfers]
        _side_by_side(servers, jobs)
    if any(transfer.range_ignored for transfer in transfers):
        warn("The server sends only whole files, so the download was larger than stated.")


def _fetch_whole(servers: Servers, release: Release, files: Wanted) -> None:
    sizes = {path: merge(spans)[-1][1] for path, spans in files.items()}
    sizes = {path: size for path, size in sizes.items() if PartialFile(path).size() < size}
    if not sizes:
        return
    size = _missing_bytes(files)
    # A file exists twice for a moment, as pieces and joined.
    require_space(release.folder, size + sum(sorted(sizes.values())[-CONNECTIONS:]))
    whole = WholeFiles.of(servers, release)
    references = release.lacking([f"{path.stem}.atr" for path in sizes])
    if references := [name for name in references if whole.lists(name)]:
        _fetch_small(whole, references)
    with _byte_bars() as bars:
        report = partial(bars.advance, bars.add_task(release.dataset, total=size))
        jobs = [partial(whole.fetch_signal, PartialFile(p), sizes[p], report) for p in sizes]
        _side_by_side(servers, jobs)


def _side_by_side(servers: Servers, jobs: Sequence[Callable[[], None]]) -> None:
    with ThreadPoolExecutor(CONNECTIONS) as pool:
        try:
            running = {pool.submit(job) for job in jobs}
            while running:
                for future in first_done(running):
                    running.remove(future)
                    future.result()
        except BaseException:
            servers.cancel()
            raise


def _missing_bytes(files: Wanted) -> int:
    gaps = [gap for path, spans in files.items() for gap in PartialFile(path).gaps(spans)]
    return sum(stop - start for start, stop in gaps)


@cache
def _credit(dataset: str, licence: str, citation: str) -> None:
    """Cached so that headers and signal, fetched one after the other, print it once."""
    say(f"  {dataset} is under the {licence}. Please cite:")
    for reference in filter(None, [citation, PHYSIONET_CITATION, PLATFORM_CITATION]):
        say(f"    {reference}")


def _byte_bars() -> Progress:
    return Progress(
        TextColumn("{task.description}", markup=False),
        BarColumn(),
        DownloadColumn(),
        TransferSpeedColumn(),
        TimeRemainingColumn(),
        console=console,
    )
