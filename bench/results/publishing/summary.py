"""The table of a suite's summary.csv: a line for each method on each board."""

from collections.abc import Iterable, Mapping

import pandas as pd

from bench.results.publishing.catalogue import PAPERS, Catalogue
from bench.results.publishing.credits import Credit
from bench.results.scoring.summary import board_scores, study_scores

_FIRST = ("method", "board", "auroc", "auroc_low", "auroc_high", "published", "suite", "rank")
_CREDITED = ("authors", "paper", "code")


def published_rows(catalogue: Catalogue) -> pd.DataFrame:
    """Every row that has a score."""
    parts = [
        board_scores([one.board]).assign(board=one.name, suite=one.suite)
        for one in catalogue.boards.values()
    ]
    if catalogue.studies:
        parts.append(study_scores(catalogue.studies).assign(board=PAPERS, suite=""))
    return summary_of((part.assign(published=True) for part in parts), catalogue.credits)


def summary_of(parts: Iterable[pd.DataFrame], credits: Mapping[str, Credit]) -> pd.DataFrame:
    """Tables of scores as one. Each has the columns `board`, `suite` and `published` as well."""
    lines = [
        line | {name: getattr(credit, name) for name in _CREDITED}
        for part in parts
        for line in part.to_dict("records")
        if line["status"] != "not applicable"
        for credit in [credits.get(line["plugin"], Credit()) if line["published"] else Credit()]
    ]
    frame = pd.DataFrame(lines)
    return frame.reindex(columns=list(dict.fromkeys([*_FIRST, *frame.columns])))
