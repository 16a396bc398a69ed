"""`bench fetch`."""

import shlex
from dataclasses import replace

from bench.commands.options import Options
from bench.core.console import say
from bench.data.availability import require_signal
from bench.design.decisions import default_decisions
from bench.engine.windows import ecg_needs
from bench.errors import OnlyFollowUp


def fetch_dataset(options: Options, *, full: bool) -> None:
    """Download headers, annotations, and the signal that the default run reads or all of it."""
    try:
        cohort = options.setting().cohort()
        decisions = default_decisions(cohort, options.seed)
    except OnlyFollowUp:
        design = replace(options, protocol="follow-up").make_protocol().design(options.setting())
        cohort, decisions = design.cohort, list(design.decisions())
    needs = ecg_needs(decisions, cohort.history_s)
    if full:
        needs += [(r.ecg, 0, 1) for r in cohort.recordings if r.ecg is not None]
    require_signal(needs, options.folder, full=full)
    flags = shlex.join(options.flags(("dataset", "data", "plugins", "seed")))
    say(f"{cohort.name} is ready: `python -m bench list {flags}`")
