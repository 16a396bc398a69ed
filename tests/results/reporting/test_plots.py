from functools import partial

import numpy as np
import pandas as pd
import pytest
from stored_runs import alarms_run, board_run, design, predictions, row, stored

from bench.results.reporting.board_sections import board_details, board_summary
from bench.results.reporting.document import Plot
from bench.results.reporting.style import styled_figure
from bench.results.scoring.boards import Board
from bench.results.scoring.entries import entries_of


def drawn(run, name):
    board = Board(entries_of(run))
    blocks = [*board_summary(board), *board_details(board)]
    (plot,) = (block for block in blocks if isinstance(block, Plot) and block.name == name)
    with styled_figure("") as figure:
        plot.draw(figure)
    return figure


@pytest.mark.parametrize(
    ("make", "name"),
    [
        (board_run, "roc"),
        (board_run, "lead-time"),
        (partial(alarms_run, minutes=70), "alarm-curve"),
    ],
)
def test_many_methods_are_spread_over_panels_of_six_at_most(make, name):
    skills = {f"m{number}": 1 for number in range(13)}
    legends = [axes.get_legend() for axes in drawn(make(skills), name).axes if axes.get_legend()]
    names = [[text.get_text() for text in legend.get_texts()] for legend in legends]
    assert max(map(len, names)) <= 6
    assert sorted(name for own in names for name in own) == sorted(skills)


def test_no_point_rests_on_two_patients():
    frame = predictions("m", 0, minutes=25).assign(score=0.35)
    few = frame["patient"].isin(["case/00", "case/01"])
    frame = pd.concat([frame[few].assign(score=0.95), frame[~few & ~(frame["lead_s"] > 1200)]])
    run = stored([row("m", design())], [frame])
    ticks = [tick.get_text() for tick in drawn(run, "lead-time").axes[-1].get_xticklabels()]
    assert ticks == ["10–20\n(8)", "5–10\n(8)", "0–5\n(8)"]
    np.testing.assert_allclose(drawn(run, "calibration").axes[0].lines[-1].get_xdata(), [0.35])
