"""The `ctth` command."""

import sys
import warnings

import typer

from cttH.cli import check, compare, fit, init, loads, plans, quantiles, quote, report, run
from cttH.cli.messages import Door
from cttH.cli.output import BAD_INPUT, say
from cttH.cli.tuning import tune_own_process
from cttH.common.compile_notice import telling_of_compiling
from cttH.common.doors import DOOR, worded
from cttH.common.errors import Error, ExtrapolationWarning, NotConvergedWarning, SimulationError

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
    context: typer.Context,
    version: bool = typer.Option(
        False, "--version", callback=_show_version, is_eager=True, help="Show the version."
    ),
) -> None:
    """Cycle time-throughput percentile curves from factory simulations and logs."""
    DOOR.set(Door.of(context.command, context.invoked_subcommand or "", context.obj or ()))


def main(arguments: list[str] | None = None) -> None:
    if arguments is None:
        tune_own_process()
    if reconfigure := getattr(sys.stdout, "reconfigure", None):
        reconfigure(errors="replace")  # a name must not fail a result on a narrow code page
    arguments_typed = sys.argv[1:] if arguments is None else arguments
    outside = DOOR.set(str)
    try:
        # Each command prints the warnings of its curves itself.
        with warnings.catch_warnings(action="ignore", category=NotConvergedWarning):
            warnings.simplefilter("ignore", ExtrapolationWarning)
            with telling_of_compiling():
                app(arguments, prog_name="ctth", obj=arguments_typed)
    except Error as error:
        say(f"error: {_told(error)}")
        sys.exit(BAD_INPUT)
    finally:
        DOOR.reset(outside)


def _told(error: Error) -> str:
    """What a model itself raised is quoted in its own words."""
    cause: BaseException | None = error
    while isinstance(cause, Error):
        cause = cause.__cause__
    if not (cause and isinstance(error, SimulationError) and str(cause)):
        return worded(str(error))
    ours, theirs, rest = str(error).partition(str(cause))
    return worded(ours) + theirs + rest
