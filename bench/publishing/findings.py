"""Sentences that state what the published figures show. Each is computed, none is fixed."""

from collections.abc import Iterator, Sequence
from statistics import median

from bench.publishing.catalogue import Catalogue
from bench.publishing.story import best_studies, has_sick_controls
from bench.reporting.wording import Format, counted, number
from bench.scoring.boards import Board
from bench.scoring.comparisons import ALPHA, holm
from bench.scoring.entries import Entry


def findings(catalogue: Catalogue) -> list[str]:
    """A finding for the papers, and one for each board of a built-in protocol."""
    found = list(_papers(catalogue))
    for protocol, describe in (
        ("inter-patient", _against_controls),
        ("cross-validation", lambda board: _inflation(board, catalogue)),
        ("own-control", _against_chance),
        ("external", _outside),
        ("alarms", _alarms),
    ):
        for title, board in catalogue.under(protocol).items():
            if _methods(board) and (text := describe(board)):
                found.append(f"{title[0].upper()}{title[1:]}: {text}")
    return found


def _papers(catalogue: Catalogue) -> Iterator[str]:
    gaps, short = {}, []
    for method, study in best_studies(catalogue).items():
        result = study.headline
        if result and result.has_data and result.claim.value is not None:
            gaps[method] = result.estimate.value - result.claim.value
            short += [method] * (result.estimate.high < result.claim.value)
    if gaps:
        points = _span(list(gaps.values()), "percent")
        verdict = (
            f"The claim lies above our interval for {', '.join(short)}."
            if short
            else "No claim lies above our interval."
        )
        yield (
            f"Papers: reproduced minus claimed is {points}"
            f" points over {counted(len(gaps), 'method')}. {verdict}"
        )


def _against_controls(board: Board) -> str:
    if board.metric != "auroc":
        return ""
    best, control = _methods(board)[0], board.best_control
    text = f"the best method is {best.row.method}, with AUROC {_auroc(best)}."
    if control is None:
        return text
    winners = [entry for entry in _methods(board) if board.beats_control(entry)]
    return (
        f"{text} The control row {control.row.method} reaches {_auroc(control)}, and is clearly "
        f"beaten by {_names(winners)}."
    )


def _inflation(leaky: Board, catalogue: Catalogue) -> str:
    for fair in catalogue.under("inter-patient").values():
        same_data = fair.ranked[0].design.data_hash == leaky.ranked[0].design.data_hash
        honest = {entry.row.method: entry.draws["auroc"].value for entry in fair.ranked}
        gains = {
            entry.row.method: entry.draws["auroc"].value - honest[entry.row.method]
            for entry in _methods(leaky)
            if entry.row.method in honest
        }
        if same_data and gains:
            most = max(gains, key=gains.__getitem__)
            return (
                "letting patients leak across the split changes AUROC by a median of "
                f"{number(median(gains.values()), 'score')}. The largest gain is "
                f"{number(gains[most], 'score')}, for {most}."
            )
    return ""


def _against_chance(board: Board) -> str:
    if board.metric != "auroc":
        return ""
    above = [entry for entry in _methods(board) if entry.estimate("auroc").low > 0.5]
    return (
        f"{_against_controls(board)} The interval, which is not corrected for the number of "
        f"methods, lies wholly above chance for {_names(above)}."
    )


def _outside(board: Board) -> str:
    if board.metric == "auroc":
        return _against_controls(board)
    rates = [entry.draws[board.metric].value for entry in _methods(board)]
    if board.metric == "sensitivity":
        return f"methods flag {_span(rates, 'percent')} % of the windows before an onset."
    who = "sick patients" if has_sick_controls(board) else "patients"
    flagged = _span([1 - rate for rate in rates], "percent")
    return f"methods flag {flagged} % of the windows of {who} who have no event."


def _alarms(board: Board) -> str:
    results = {entry: entry.alarms for entry in _methods(board) if entry.alarms}
    if not results:
        return ""
    caught = _span([alarms.caught.value for alarms in results.values()], "percent")
    false = _span([a.overall.false_alarms_per_day.value for a in results.values()], "amount")
    text = f"methods catch {caught} % of events, with {false} false alarms a day."
    p_values = [alarms.random_earlier.p for alarms in results.values()]
    if not all(p >= 0 for p in p_values):
        return text
    timely = [entry for entry, p in zip(results, holm(p_values), strict=True) if p < ALPHA]
    return (
        f"{text} Corrected for the number of methods, random alarms at the rate of the cases' own "
        f"earlier hours are beaten by {_names(timely)}."
    )


def _methods(board: Board) -> list[Entry]:
    return [entry for entry in board.ranked if not entry.row.control]


def _auroc(entry: Entry) -> str:
    return number(entry.draws["auroc"].value, "score")


def _names(entries: Sequence[Entry]) -> str:
    return ", ".join(entry.row.method for entry in entries) or "no method"


def _span(values: Sequence[float], form: Format) -> str:
    return " to ".join(dict.fromkeys(number(end(values), form) for end in (min, max)))
