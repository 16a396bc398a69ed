"""The sentences that open the leaderboard. Each is computed, so a new row cannot outdate it."""

from bench.results.publishing.catalogue import Catalogue, Listed
from bench.results.publishing.overview import entry_on, main_boards, ranking_board
from bench.results.reporting.wording import counted, enumerated, in_sentence
from bench.results.scoring.entries import Entry
from bench.results.suites import SuiteRecord

_HIGH_AUROC = 0.9
_MOST_NAMED = 3
_AGAINST_BASELINE = {
    "above": "it is clearly above {}",
    "inconclusive": "whether it is above {} is inconclusive",
    "below": "it is clearly below {}",
}


def findings(catalogue: Catalogue, suite: SuiteRecord) -> list[str]:
    """Who leads, what healthy controls do to scores, and whether any method knows when."""
    ranking = ranking_board(catalogue, suite)
    if ranking.board.metric != "auroc" or not ranking.board.methods:
        return []
    others = [
        one
        for one in main_boards(catalogue, suite)
        if one is not ranking and one.board.metric == "auroc" and one.board.methods
    ]
    healthy = [one for one in others if one.name == "healthy"]
    timing = [one for one in others if one.board.ranked[0].protocol.startswith("own-control")]
    return [
        _leader(ranking),
        *(_healthy_controls(one, ranking) for one in healthy),
        *map(_timing, timing[:1]),
    ]


def _leader(listed: Listed) -> str:
    board = listed.board
    best, baseline = board.methods[0], board.best_baseline
    note = best.note
    task = f"at {listed.task}" if listed.task else f"on {in_sentence(listed.title)}"
    verb = "leads" if len(board.methods) > 1 else "is the only method"
    text = f"{best.row.method}{f' ({note})' if note else ''} {verb} {task}"
    text += f", with an AUROC of {_auroc(best):.2f} (chance is 0.5)"
    doubts = []
    if rivals := [e.row.method for e in board.methods[1:] if board.could_be_best(e)]:
        names = enumerated(rivals) if len(rivals) <= _MOST_NAMED else f"{len(rivals)} other methods"
        doubts.append(
            f"on only {counted(best.patients(1), 'case')}, {names} could also be the best"
        )
    if baseline:
        about = f" ({baseline.note})" if baseline.note else ""
        rival = f"the baseline {baseline.row.method}{about}"
        doubts.append(_AGAINST_BASELINE[board.against_baseline[best]].format(rival))
    return "; ".join(filter(None, [text, ", and ".join(doubts)])) + "."


def _healthy_controls(healthy: Listed, ranking: Listed) -> str:
    methods = healthy.board.methods
    high = [entry for entry in methods if _auroc(entry) > _HIGH_AUROC]
    pairs = [(e, own) for e in high if (own := entry_on(ranking.board, e.row.method))]
    if not pairs:
        return f"Against healthy people, the highest AUROC is {_auroc(methods[0]):.2f}."
    scores = [_auroc(own) for _, own in pairs]
    reach = " to ".join(dict.fromkeys(f"{end(scores):.2f}" for end in (min, max)))
    fall = all(_auroc(own) < _auroc(entry) for entry, own in pairs)
    share = (
        f"{len(pairs)} of {counted(len(methods), 'method')} score{'s' if len(pairs) == 1 else ''}"
    )
    there = f"{reach} against {in_sentence(ranking.title)}."
    if fall:
        return f"Scores are higher against healthy people: {share} over {_HIGH_AUROC}, but {there}"
    return f"Against healthy people {share} over {_HIGH_AUROC}, and {there}"


def _timing(listed: Listed) -> str:
    methods = listed.board.methods
    design = f"with {counted(methods[0].patients(), 'patient')} as their own controls"
    above = [entry.row.method for entry in methods if entry.estimate("auroc").low > 0.5]
    if above:
        return (
            f"There are signs that {enumerated(above)} can tell when fibrillation is near: "
            f"{design}, the interval lies above chance, before allowing for the number of methods."
        )
    return (
        "Whether any method can tell when fibrillation will come is inconclusive: "
        f"{design}, none is clearly above chance."
    )


def _auroc(entry: Entry) -> float:
    return entry.statistics["auroc"].value
