"""`limbload recover`"""

from pathlib import Path

import click


@click.command()
@click.argument("store", type=click.Path(path_type=Path))
@click.option(
    "--out", required=True, type=click.Path(dir_okay=False, path_type=Path), help="The new store."
)
def command(store: Path, out: Path) -> None:
    """Copy all that can be read from a damaged store into a new one."""
    from limbload.edge.store.recovery import recover

    counts = recover(store, out)
    click.echo(f"{out}: recovered {counts['steps']} steps. {store} was left as it is.")
