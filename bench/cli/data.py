"""`list`, `fetch` and `cache`."""

from typing import Annotated

from typer import Argument, Context, Option

from bench.cli import flags
from bench.cli.experiments import gather


def list_(
    context: Context,
    what: Annotated[
        str | None, Argument(help="methods, datasets, protocols, a plugin's name, or a cohort.")
    ] = None,
    dataset: Annotated[str | None, Option(help="Summarise this cohort instead.")] = None,
    data: flags.Data = None,
    plugins: flags.Plugins = None,
    history_s: flags.HistoryS = None,
    horizon_s: flags.HorizonS = None,
    seed: flags.Seed = 0,
) -> None:
    """List the plugins, show one's parameters, or summarise a cohort before any training."""
    from bench.workflows.listing import show

    show(what, gather(context.params))


def fetch(
    context: Context,
    dataset: Annotated[str, Argument(help="Databases joined with +, such as sddb+nsrdb.")],
    full: Annotated[
        bool, Option("--full", help="Whole files, not just what the default run reads.")
    ] = False,
    data: flags.Data = None,
    plugins: flags.Plugins = None,
    seed: flags.Seed = 0,
) -> None:
    """Download databases from PhysioNet, or from BENCH_MIRROR."""
    from bench.workflows.fetch import fetch_dataset

    fetch_dataset(gather({**context.params, "download": True}), full=full)


def cache(clear: Annotated[bool, Option("--clear", help="Remove every entry.")] = False) -> None:
    """Show the size of the cache, or clear it. Runs, models and downloads are not in it."""
    from rich.filesize import decimal

    from bench.storage.cache import Cache

    store = Cache.default()
    sizes = store.sizes()
    if clear:
        store.clear()
        print(f"Removed {decimal(sum(sizes.values()))} from {store.root}")
        return
    for kind, size in sizes.items():
        print(f"{kind:<14}{decimal(size):>10}")
    print(f"{'total':<14}{decimal(sum(sizes.values())):>10}  in {store.root}")
