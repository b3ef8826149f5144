"""The `ctth` command."""

import sys
import warnings

import typer

from cttH.cli import check, compare, fit, init, loads, plans, quantiles, quote, report, run
from cttH.cli.output import BAD_INPUT, say
from cttH.common.errors import Error, NotConvergedWarning

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)
for command in (
    init.init,
    check.check,
    run.run,
    fit.fit,
    quote.quote,
    quote.capacity,
    plans.plan,
    report.report,
    compare.compare,
    quantiles.quantiles,
    loads.loads,
):
    app.command()(command)


def _show_version(asked: bool) -> None:
    if asked:
        from cttH import __version__

        print(f"ctth {__version__}")
        raise typer.Exit


@app.callback()
def _ctth(
    version: bool = typer.Option(
        False, "--version", callback=_show_version, is_eager=True, help="Show the version."
    ),
) -> None:
    """Cycle time-throughput percentile curves from factory simulations and logs."""


def main(arguments: list[str] | None = None) -> None:
    if reconfigure := getattr(sys.stdout, "reconfigure", None):
        reconfigure(errors="replace")  # a name must not fail a result on a narrow code page
    try:
        # Each command prints the warnings of its curves itself.
        with warnings.catch_warnings(action="ignore", category=NotConvergedWarning):
            app(arguments, prog_name="ctth")
    except Error as error:
        say(f"error: {error}")
        sys.exit(BAD_INPUT)
