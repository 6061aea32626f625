"""The command that moves the store to PostgreSQL."""

import click

from surveillance.cli.options import current_workspace


@click.command()
@click.argument("url", required=False)
def move(url: str | None) -> None:
    """Move the store to an empty PostgreSQL database.

    URL is postgresql://USER@HOST/DATABASE, and is added to the settings; left out, it is taken from them.
    The password comes from PGPASSWORD or ~/.pgpass.
    """
    moved = current_workspace().move(url)
    click.echo(
        f"The store is now at {moved.url}: {moved.rows:,} rows were copied and compared.\n"
        f"{moved.former_store} is no longer used. Delete it once you have a new backup.",
        err=True,
    )
