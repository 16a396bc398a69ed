"""Train on one cohort, and test on another that it shares no patient with."""

from dataclasses import dataclass, replace

from bench import Protocol, Recording, Setting, UserError
from bench.design import Design, Split, default_decisions

_COMPARED_S = 300


@dataclass
class External(Protocol):
    """Does what it learned hold on patients from another source?"""

    name = "external"
    uses_test_dataset = True

    repeats: int = 1

    def __post_init__(self) -> None:
        if self.repeats < 1:
            raise ValueError("repeats must be 1 or more")

    def design(self, setting: Setting) -> Design:
        if setting.test_dataset is None:
            raise UserError(
                "external needs --test-dataset: cudb+qtdb-edb for cases and controls, or chf2db, "
                "chfdb or ltstdb for specificity alone."
            )
        train, test = setting.cohort(), setting.cohort(setting.test_dataset)
        if shared := sorted(train.patients & test.patients):
            raise UserError(
                f"{test.name} cannot be an external test for {train.name}: they share the patients "
                f"{', '.join(shared)}. Choose another --test-dataset."
            )
        learned = {_fingerprint(recording): recording for recording in train.recordings}
        for recording in test.recordings:
            if (mark := _fingerprint(recording)) and mark in learned:
                raise UserError(
                    f"{recording.name} of {test.name} is a copy of {learned[mark].name} of "
                    f"{train.name}. Remove it from one of them."
                )
        both = train + test
        # Windows of one length on both sides, or the test would measure the change of length.
        learn, judge = (
            default_decisions(replace(part, history_s=both.history_s), setting.seed)
            for part in (train, test)
        )
        if {decision.label for decision in learn} != {0, 1}:
            raise UserError(f"Training needs cases and controls, and {train.name} lacks one class.")
        if not judge:
            raise UserError(f"No recording of {test.name} holds {both.history_s:g} s of history.")
        return Design(
            cohort=both,
            splits=[Split(learn, judge, repeat) for repeat in range(self.repeats)],
            beats=setting.beats_for(both),
            notes=[f"Trained on {train.name}, and tested on {test.name}."],
        )


def _fingerprint(recording: Recording) -> str:
    """Finds one file listed under two names. Empty where the signal is not on disk."""
    try:
        if recording.ecg is not None:
            samples = int(min(recording.end_s, _COMPARED_S) * recording.ecg.fs)
            return recording.ecg.digest(0, samples) if samples else ""
        return recording.beats.digest() if recording.beats else ""
    except UserError:
        return ""
