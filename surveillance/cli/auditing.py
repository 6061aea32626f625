"""The commands that ask what was said, from what, and why it moved."""

import sys

import click

from surveillance.cli.options import current_workspace, format_option


@click.command()
@click.argument("query")
@click.option("--seconds", type=float, default=60, show_default=True, help="The time limit.")
@format_option
def sql(query: str, seconds: float, output: str | None) -> None:
    """Run one read-only SELECT. With - as QUERY, it is read from standard input."""
    from surveillance.cli.printing import print_rows

    query = sys.stdin.read() if query == "-" else query
    print_rows(current_workspace().sql(query, seconds=seconds), output)
