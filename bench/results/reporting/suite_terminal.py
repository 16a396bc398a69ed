"""A suite's results in the terminal, in 80 columns."""

from collections.abc import Iterator, Sequence

import pandas as pd
from rich.console import Console
from rich.table import Table

from bench.results.reporting import wording
from bench.results.reporting.terminal import Line, interval_of, text_table
from bench.results.reporting.wording import (
    DASH,
    Format,
    interval,
    metric_title,
    number,
    one_line,
    sentence,
)
from bench.results.suites import OWN_DESIGNS, SuiteRecord

_BOARDS_TO_A_TABLE = 6


def print_suite(
    suite: SuiteRecord, summary: pd.DataFrame, differences: pd.DataFrame, skipped: Sequence[str]
) -> None:
    """Show the new rows among the published ones, their ranks, and their paired differences."""
    console = Console(markup=False, highlight=False, emoji=False)
    ran = summary[summary["status"] == "ok"].sort_values("published", kind="stable")
    boards = {
        board.name: {line["method"]: line for line in own.to_dict("records")}
        for board in suite.boards
        if not (own := ran[ran["board"] == board.name].drop_duplicates("method")).empty
    }
    papers = boards.pop(OWN_DESIGNS, {})
    console.print(f"Suite {suite.name}", style="bold")
    leaking = [line["leaks_patients"] for own in boards.values() for line in own.values()]
    for mark in wording.marks_for(summary["simulated"].any(), leaking):
        console.print(mark, style="bold yellow")
    parts = [*_boards(suite, boards, differences), *_papers(papers), *skipped]
    for part in parts:
        console.print(one_line(part) if isinstance(part, str) else part)
    failed = summary[summary["status"] == "failed"]
    for text, names in wording.gathered(
        (f"{line.method} failed: {line.reason}", line.board) for line in failed.itertuples()
    ):
        console.print(one_line(sentence(f"On {names}, {text}")), style="red")


def _boards(
    suite: SuiteRecord, boards: dict[str, dict[str, Line]], differences: pd.DataFrame
) -> Iterator[Table | str]:
    if not boards:
        return
    ranks = suite.ranks if suite.ranks in boards else next(iter(boards))
    order = sorted(boards[ranks].values(), key=lambda line: line["rank"] or 0)
    for beats in ("detected", "annotated"):
        names = [name for name, own in boards.items() if _first(own)["beats"] == beats]
        for start in range(0, len(names), _BOARDS_TO_A_TABLE):
            yield _overview(
                {n: boards[n] for n in names[start:][:_BOARDS_TO_A_TABLE]}, order, ranks
            )
    others = {n: m for n, own in boards.items() if (m := _metric(own)) != "auroc"}
    yield (
        "Figures are AUROC"
        + "".join(f", or on {name} {metric_title(metric)} in %" for name, metric in others.items())
        + f". > was run now, * is a control row, and = could be the best on {ranks}. {suite.caveat}"
    )
    alone = [n for n, own in boards.items() if not any(line["published"] for line in own.values())]
    pairs = differences[differences["published"].astype(bool)]
    if alone := [name for name in alone if name not in set(pairs["board"])]:
        yield f"No published row has the data, splits and seed of {', '.join(alone)}."
    new = list(dict.fromkeys(m for own in boards.values() for m in own if not own[m]["published"]))
    if len(new) == 1:
        yield _standings(new[0], boards)
        yield from _paired(new[0], ranks, pairs[pairs["board"] == ranks], _metric(boards[ranks]))
    else:
        yield "summary.csv has every rank and interval, and differences.csv every pair."


def _overview(boards: dict[str, dict[str, Line]], order: Sequence[Line], ranks: str) -> Table:
    lines = {method: line for own in boards.values() for method, line in own.items()}
    methods = dict.fromkeys([*(line["method"] for line in order), *lines])
    ranked = boards.get(ranks, {})
    return text_table(
        ["Method", *(name.replace("-", "-\n", 1) for name in boards), *["Rank", ""] * bool(ranked)],
        (
            [
                ("  " if lines[method]["published"] else "> ") + _name(lines[method]),
                *(_figure(own.get(method), _metric(own)) for own in boards.values()),
                *(_rank(ranked.get(method), len(ranked)) if ranked else []),
            ]
            for method in methods
            if method in lines
        ),
    )


def _standings(method: str, boards: dict[str, dict[str, Line]]) -> Table:
    lines = []
    for name, own in boards.items():
        if (line := own.get(method)) and not line["published"]:
            metric, (rank, best) = _metric(own), _rank(line, len(own))
            figure = interval_of(line, metric, _form(metric))
            place = f"{rank} of {len(own)}" if rank != DASH else rank
            lines.append([name, figure, place, best, line["against_control"] or DASH])
    return text_table([one_line(method), "Score", "Rank", "", "Against the\nbest control"], lines)


def _paired(method: str, board: str, pairs: pd.DataFrame, metric: str) -> Iterator[Table | str]:
    if not pairs.empty:
        yield text_table(
            [one_line(f"On {board}, {method} minus"), "Difference"],
            (
                [
                    one_line(pair.against),
                    interval(pair.difference, pair.low, pair.high, _form(metric)),
                ]
                for pair in pairs.itertuples()
            ),
        )
    yield wording.INTERVALS + " Each difference is for its pair alone." * (not pairs.empty)


def _papers(papers: dict[str, Line]) -> Iterator[Table]:
    new = [line for line in papers.values() if not line["published"]]
    if new := [line for line in new if line["method"] == line["plugin"] or not line["variant"]]:
        yield text_table(
            ["Paper's design", "Claimed %", "Reproduced %"],
            (
                [
                    _name(line) + " (leaks patients)" * line["leaks_patients"],
                    number(line["claimed"], "percent"),
                    interval_of(line, "reproduced", "percent"),
                ]
                for line in new
            ),
        )


def _first(board: dict[str, Line]) -> Line:
    return next(iter(board.values()))


def _metric(board: dict[str, Line]) -> str:
    line = _first(board)
    return line["ranked_by"] or ("sensitivity" if line["patients_positive"] else "specificity")


def _form(metric: str) -> Format:
    return "score" if metric == "auroc" else "percent"


def _figure(line: Line | None, metric: str) -> str:
    if line is None:
        return DASH
    return number(line[metric], _form(metric)) + wording.LEAK_SIGN * line["leaks_patients"]


def _rank(line: Line | None, rows: int) -> list[str]:
    if line is None or rows < 2 or pd.isna(line["rank"]):
        return [DASH, ""]
    return [number(line["rank"], "count"), "=" * bool(line["tied_with_best"])]


def _name(line: Line) -> str:
    return one_line(line["method"]) + " *" * line["control"]
