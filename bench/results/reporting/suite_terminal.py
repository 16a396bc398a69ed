"""A suite's results in the terminal, in 80 columns."""

from collections.abc import Iterator, Sequence

import pandas as pd
from rich.console import Group

from bench.results.reporting import terminal, wording
from bench.results.reporting.terminal import Line, interval_of, name_of, text_table
from bench.results.reporting.wording import DASH, metric_form, metric_title, number, sentence
from bench.results.suites import OWN_DESIGNS, SuiteRecord

_BOARDS_TO_A_TABLE = 6


def print_suite(
    suite: SuiteRecord, summary: pd.DataFrame, differences: pd.DataFrame, skipped: Sequence[str]
) -> None:
    """Show the new rows among the published ones, their ranks, and their paired differences."""
    ran = summary[summary["status"] == "ok"].sort_values("published", kind="stable")
    boards = {
        board.name: {line["method"]: line for line in own.to_dict("records")}
        for board in suite.boards
        if not (own := ran[ran["board"] == board.name].drop_duplicates("method")).empty
    }
    papers = boards.pop(OWN_DESIGNS, {})
    lines = [line for own in boards.values() for line in own.values()]
    console = terminal.start_output(f"Suite {suite.name}", summary["simulated"].any(), lines)
    terminal.show(console, [*_boards(suite, boards, differences), *_papers(papers), *skipped])
    failed = summary[summary["status"] == "failed"].itertuples()
    failures = wording.gathered((f"{f.method} failed: {f.reason}", f.board) for f in failed)
    terminal.show(console, (sentence(f"On {names}, {text}") for text, names in failures), "red")


def _boards(
    suite: SuiteRecord, boards: dict[str, dict[str, Line]], differences: pd.DataFrame
) -> Iterator[Group | str]:
    if not boards:
        return
    ranks = suite.ranking_among([name for name in boards if len(boards[name]) > 1] or [*boards])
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
        + f". > was run now, * is a baseline, and = could be the best on {ranks}. {suite.caveat}"
    )
    for name, own in boards.items():
        if added := [line for line in own.values() if pd.notna(line.get("added_auroc"))]:
            yield from (f"On {name}:", *terminal.added_value(added))
    alone = [n for n, own in boards.items() if not any(line["published"] for line in own.values())]
    pairs = differences[differences["published"].astype(bool)]
    if alone := [name for name in alone if name not in set(pairs["board"])]:
        yield f"No published row has the data, splits and seed of {', '.join(alone)}."
    new = list(dict.fromkeys(m for own in boards.values() for m in own if not own[m]["published"]))
    if len(new) == 1:
        yield _standings(new[0], boards)
        yield from _paired(new[0], ranks, pairs[pairs["board"] == ranks], boards[ranks])
    else:
        ran = [line for line in boards[ranks].values() if not line["published"]]
        yield from terminal.ablation(ran, f"Ablation on {ranks}")
        yield "summary.csv has every rank and interval, and differences.csv every pair."


def _overview(boards: dict[str, dict[str, Line]], order: Sequence[Line], ranks: str) -> Group:
    every = [line for own in boards.values() for line in own.values()]
    lines = {line["method"]: line for line in sorted(every, key=lambda line: bool(line["note"]))}
    methods = dict.fromkeys([*(line["method"] for line in order), *lines])
    ranked = boards.get(ranks, {})
    table = []
    for method in (method for method in methods if method in lines):
        cells = {name.replace("-", "-\n", 1): _figure(own, method) for name, own in boards.items()}
        cells |= _rank(ranked.get(method), len(ranked)) if ranked else {}
        table.append(
            (("  " if lines[method]["published"] else "> ") + name_of(lines[method]), cells)
        )
    return text_table("Method", table, every)


def _standings(method: str, boards: dict[str, dict[str, Line]]) -> Group:
    lines = []
    for name, own in boards.items():
        if (line := own.get(method)) and not line["published"]:
            cells = {"Score": interval_of(line, _metric(own)), **_rank(line, len(own))}
            if cells["Rank"] != DASH:
                cells["Rank"] += f" of {len(own)}"
            cells["Against the\nbest baseline"] = line["against_control"] or DASH
            lines.append((name, cells))
    return text_table(method, lines, (own[method] for own in boards.values() if method in own))


def _paired(
    method: str, board: str, pairs: pd.DataFrame, rows: dict[str, Line]
) -> Iterator[Group | str]:
    form = metric_form(_metric(rows))
    lines = [
        (
            name_of(rows[p.against]),
            {"Difference": wording.interval(p.difference, p.low, p.high, form)},
        )
        for p in pairs.itertuples()
    ]
    if lines:
        yield text_table(f"On {board}, {method} minus", lines, rows.values())
    yield wording.INTERVALS + (" Each difference is for its pair alone." if lines else "")


def _papers(papers: dict[str, Line]) -> Iterator[Group]:
    shown = [
        line
        for line in papers.values()
        if not line["published"] and (line["method"] == line["plugin"] or not line["variant"])
    ]
    lines = [
        (
            name_of(line) + (" (data leakage)" if line["leaks_patients"] else ""),
            {
                "Claimed %": number(line["claimed"], "percent"),
                "Reproduced %": interval_of(line, "reproduced"),
            },
        )
        for line in shown
    ]
    if lines:
        yield text_table("Paper's design", lines, shown)


def _first(board: dict[str, Line]) -> Line:
    return next(iter(board.values()))


def _metric(board: dict[str, Line]) -> str:
    return _first(board)["ranked_by"] or terminal.main_metric(_first(board))


def _figure(board: dict[str, Line], method: str) -> str:
    line, metric = board.get(method), _metric(board)
    return number(line[metric], metric_form(metric)) + terminal.leak_sign(line) if line else DASH


def _rank(line: Line | None, rows: int) -> dict[str, str]:
    if line is None or rows < 2 or pd.isna(line["rank"]):
        return {"Rank": DASH, "": ""}
    return {"Rank": number(line["rank"], "count"), "": "=" if line["tied_with_best"] else ""}
