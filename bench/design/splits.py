"""Dividing decisions into training and test sets."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from itertools import compress
from typing import Any

import numpy as np

from bench.core.storage.hashing import derive_seed
from bench.design.decisions import Decision
from bench.errors import NotApplicable, UserError

INNER_FOLDS = 3


@dataclass(frozen=True)
class Split:
    """One fit: learn from `train`, then score `test`. `repeat` and `fold` identify it."""

    train: Sequence[Decision]
    test: Sequence[Decision]
    repeat: int = 0
    fold: int = 0

    def seed(self, run_seed: int) -> int:
        """The seed of its fit."""
        return derive_seed(run_seed, self.repeat, self.fold)


def deal_folds(units: Sequence[Any], labels: Sequence[int], folds: int, seed: int) -> np.ndarray:
    """Give each item a fold, keeping the items of one unit together.

    Units with only negative, only positive and mixed labels are each dealt out in turn, so folds
    differ by at most one unit of each sort, and by at most one unit in all.
    """
    seen: dict[Hashable, set[int]] = {}
    for unit, label in zip(units, labels, strict=True):
        seen.setdefault(unit, set()).add(int(label))
    shuffled = sorted(seen, key=lambda unit: derive_seed("fold", seed, str(unit)))
    # Mixed units stand between the other sorts, so that each class's units are dealt in one run.
    dealt = sorted(shuffled, key=lambda unit: sum(seen[unit]) / len(seen[unit]))
    fold_of = {unit: position % folds for position, unit in enumerate(dealt)}
    return np.array([fold_of[unit] for unit in units], dtype=int)


def hold_out(decisions: Sequence[Decision], held: np.ndarray, repeat: int, fold: int) -> Split:
    """The split that tests on the decisions where `held` is true, and trains on the rest."""
    return Split(list(compress(decisions, ~held)), list(compress(decisions, held)), repeat, fold)


def balance(decisions: Sequence[Decision], seed: int) -> list[Decision]:
    """As many decisions of one class as of the other, which each class's patients give in turn.

    Nobody gives more than their class's mean, so that long recordings do not outweigh short ones.
    """
    order = np.random.default_rng(seed).permutation(len(decisions)).tolist()
    queues = []
    for label in (0, 1):
        given: dict[str, int] = {}
        turn_of = {}
        for index in (index for index in order if decisions[index].label == label):
            patient = decisions[index].recording.patient
            turn_of[index] = given.get(patient, 0)
            given[patient] = turn_of[index] + 1
        fair = (index for index, turn in turn_of.items() if turn < len(turn_of) / len(given))
        queues.append(sorted(fair, key=turn_of.__getitem__))
    kept = [index for pair in zip(*queues, strict=False) for index in pair]
    return [decisions[index] for index in sorted(kept)]


def patient_folds(
    decisions: Sequence[Decision], folds: int, seed: int, repeats: int = 1
) -> list[Split]:
    """Stratified k-fold in which no patient is on both sides of a split."""
    return _k_fold(decisions, [d.patient for d in decisions], "patients", folds, seed, repeats)


@dataclass
class PatientFolds:
    """A base for protocols that split by patient: their usual parameters, and the splits."""

    folds: int = 5
    repeats: int = 1
    leave_one_out: bool = False

    def __post_init__(self) -> None:
        if self.leave_one_out and self.folds != PatientFolds.folds:
            raise ValueError("choose either folds or leave_one_out")

    def fold(self, decisions: Sequence[Decision], seed: int) -> list[Split]:
        """`patient_folds` under these parameters."""
        folds = len({d.patient for d in decisions}) if self.leave_one_out else self.folds
        return patient_folds(decisions, folds, seed, self.repeats)


def window_folds(
    decisions: Sequence[Decision], folds: int, seed: int, repeats: int = 1
) -> list[Split]:
    """Stratified k-fold over single decisions. Patients cross these splits."""
    units = [(d.recording.name, d.time_s, d.row) for d in decisions]
    return _k_fold(decisions, units, "windows", folds, seed, repeats)


def inner_splits(split: Split, seed: int) -> list[Split]:
    """Folds of a split's training patients, for choices that must not see its test patients."""
    patients = [decision.patient for decision in split.train]
    labels = [decision.label for decision in split.train]
    fewest = min(len({d.patient for d in split.train if d.label == label}) for label in (0, 1))
    if fewest < 2:
        raise NotApplicable("inner folds need 2 or more training patients of each class")
    folds = min(INNER_FOLDS, fewest)
    fold_of = deal_folds(patients, labels, folds, split.seed(seed))
    return [hold_out(split.train, fold_of == n, split.repeat, split.fold) for n in range(folds)]


def permuted(splits: Sequence[Split], seed: int) -> list[Split]:
    """The same splits, with labels that still follow the patient but carry no information.

    Patients with one class trade classes. For each with both, a coin decides on a swap.
    """
    classes: dict[str, set[int]] = {}
    for split in splits:
        for decision in (*split.train, *split.test):
            classes.setdefault(decision.patient, set()).add(decision.label)
    single, both = ([p for p in sorted(classes) if len(classes[p]) == n] for n in (1, 2))
    random = np.random.RandomState(seed)
    labels = np.array([min(classes[patient]) for patient in single], dtype=int)
    changes = [*(labels != random.permutation(labels)), *random.randint(2, size=len(both))]
    swapped = {patient for patient, change in zip(single + both, changes, strict=True) if change}

    def relabelled(decisions: Sequence[Decision]) -> list[Decision]:
        return [replace(d, label=1 - d.label) if d.patient in swapped else d for d in decisions]

    return [replace(s, train=relabelled(s.train), test=relabelled(s.test)) for s in splits]


def _k_fold(
    decisions: Sequence[Decision],
    units: Sequence[Hashable],
    noun: str,
    folds: int,
    seed: int,
    repeats: int,
) -> list[Split]:
    labels = [decision.label for decision in decisions]
    negative, positive = (
        len({unit for unit, label in zip(units, labels, strict=True) if label == wanted})
        for wanted in (0, 1)
    )
    if min(negative, positive) < 2:
        raise UserError(
            f"Splitting needs at least 2 {noun} of each class, but there are {positive} before "
            f"an onset and {negative} without. Join a database of cases with one of controls, "
            "as in --dataset sddb+nsrdb, or lower --history-s if the recordings are short. "
            "`bench list --dataset ...` shows what is usable."
        )
    if folds < 2 or repeats < 1:
        raise UserError(f"Use 2 or more folds and 1 or more repeats, not {folds} and {repeats}.")
    if folds > len(set(units)):
        raise UserError(f"Cannot make {folds} folds of {len(set(units))} {noun}. Lower --folds.")
    splits = []
    for repeat in range(repeats):
        fold_of = deal_folds(units, labels, folds, derive_seed(seed, repeat))
        splits += [hold_out(decisions, fold_of == fold, repeat, fold) for fold in range(folds)]
    return splits
