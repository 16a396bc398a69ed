"""CSV that a spreadsheet opens as text and numbers, never as formulas."""

import pandas as pd

from bench.results.files import escape
from bench.results.reporting.wording import steady


def csv_text(frame: pd.DataFrame, digits: int) -> str:
    """A table, its figures cut to `digits` significant digits."""

    def field(value: object) -> object:
        if isinstance(value, str):
            return escape(value.replace("\r", " "))
        if pd.isna(value):
            return ""
        return f"{steady(value):z.{digits}g}" if isinstance(value, float) else str(value)

    lines = [[field(value) for value in line] for line in frame.itertuples(index=False)]
    texts = pd.DataFrame(lines, columns=[field(name) for name in frame.columns])
    return texts.to_csv(index=False, lineterminator="\n")
