"""What a design scores when the labels mean nothing."""

import math
from collections.abc import Iterable, Sequence

import pandas as pd

from bench.design.paper import Claim
from bench.results.record import NoSkill
from bench.results.scoring.metrics import Outcomes, at_threshold, ranking

NO_SKILL_METRICS = ("auroc", "balanced_accuracy")


def no_skill(permutations: Sequence[pd.DataFrame], claims: Sequence[Claim]) -> NoSkill:
    """Score the predictions made on each permutation of the labels."""

    def scored(parts: Iterable[pd.DataFrame], metric: str) -> list[float]:
        measure = ranking if metric == "auroc" else at_threshold
        outcomes = (Outcomes.of(p["label"], p["score"], p["patient"]) for p in parts if len(p))
        values = (float(measure(one)[metric].values[0]) for one in outcomes)
        return [round(value, 4) for value in values if not math.isnan(value)]

    return NoSkill(
        metrics={metric: scored(permutations, metric) for metric in NO_SKILL_METRICS},
        claims={
            claim.name: scored((claimed_part(p, claim) for p in permutations), claim.metric)
            for claim in claims
        },
    )


def claimed_part(predictions: pd.DataFrame, claim: Claim) -> pd.DataFrame:
    """The predictions that a claim is about. None of them, unless they reach all its tags."""
    chosen = predictions[predictions["tag"].isin(claim.tags)] if claim.tags else predictions
    return chosen if set(claim.tags) <= set(chosen["tag"]) else chosen.iloc[:0]
