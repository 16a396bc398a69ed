"""Check our readings of the papers against their intermediate values, on the data in BENCH_DATA."""

import argparse
from pathlib import Path

from bench.core.console import say
from bench.errors import UserError
from benchmarks.papers import lcd_te_svm, rtend, rtend_counts, stages, tcn_fusion


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.papers", description=__doc__)
    commands = parser.add_subparsers(required=True, metavar="CHECK")
    for name, check in {
        "tcn-outliers": tcn_fusion.outlier_rules,
        "tcn-size": tcn_fusion.size_by_module,
        "rtend-masks": rtend.masks,
        "rtend-rates": rtend.rates,
        "rtend-counts": rtend_counts.class_sizes,
        "lcd-bins": lcd_te_svm.binnings,
        "lcd-choice": lcd_te_svm.feature_choice,
        "stages": stages.draw_all,
    }.items():
        commands.add_parser(name, help=check.__doc__).set_defaults(check=check)
    commands.choices["stages"].add_argument("folder", type=Path, help="where to write them")
    options = vars(parser.parse_args())
    try:
        options.pop("check")(**options)
    except UserError as error:
        say(str(error), style="red")
        raise SystemExit(2) from None


if __name__ == "__main__":
    main()
