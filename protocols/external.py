"""Train on one cohort, and test on another that it shares no patient with."""

from dataclasses import replace

from bench import Protocol, Setting, UserError
from bench.design import Design, Split, default_decisions


class External(Protocol):
    """Does what it learned hold on patients from another source?"""

    name = "external"
    uses_test_dataset = True

    def design(self, setting: Setting) -> Design:
        if setting.test_dataset is None:
            raise UserError(
                "external needs --test-dataset: cudb for sensitivity, or chf2db, chfdb or ltstdb "
                "for specificity."
            )
        train, test = setting.cohort(), setting.cohort(setting.test_dataset)
        if shared := sorted(train.patients & test.patients):
            raise UserError(
                f"{test.name} is no outside test for {train.name}: they share the patients "
                f"{', '.join(shared)}. Choose another --test-dataset."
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
            splits=[Split(learn, judge)],
            beats=setting.beats_for(both),
            notes=[f"Trained on {train.name}, and tested on {test.name}."],
        )
