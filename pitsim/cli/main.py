"""The entry point: finds the commands, and turns errors into messages and exit codes."""

import array
import errno
import importlib
import io
import pkgutil
import sys
import time
import traceback
import warnings
from collections.abc import Sequence
from functools import partial
from typing import Annotated, NamedTuple, NoReturn

import typer

from pitsim import launch, signals
from pitsim.cli import commands, options
from pitsim.errors import PitsimError, RunError

INTERRUPTED = 130

_HELP = """Grow corrosion pits under load, and find the probability of failure.

Start with "pitsim new", which lists the bundled scenarios and studies. The exit code is 0 for
success, 2 for bad input and 1 for a run that failed.
"""
_FIRST_IN_HELP = ("run", "strength", "sweep", "assess", "fit", "mesh", "report", "new", "doctor")
# A command has the name of its module in commands/, but for these.
_COMMAND_OF = {"redraw": "report"}
# Under mpirun the other commands run on rank 0, which may hand cases to the rest.
_ON_EVERY_RANK = (
    "strength",
    "run",
)
_DISK_FIXES = {
    errno.ENOSPC: "the disk is full. Free some space",
    errno.EDQUOT: "your disk quota is used up. Free some space",
    errno.EFBIG: "the file is larger than this system allows. Raise the limit",
    errno.EROFS: "the disk is read-only. Work in another folder",
    errno.EACCES: "permission denied. Change its permissions, or work in another folder",
    errno.EPERM: "permission denied. Change its permissions, or work in another folder",
}


class _Ending(NamedTuple):
    code: int
    message: str = ""
    # A failed run reaches every rank, but rank 0 first saves what it has.
    saves_first: bool = False


def main(arguments: Sequence[str] | None = None) -> NoReturn:
    """Run the command line and exit."""
    launch.use_one_thread()
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")
    warnings.showwarning = _show_warning
    arguments = list(sys.argv[1:] if arguments is None else arguments) or ["--help"]
    if arguments in (["--version"], ["--help"], ["-h"]):
        # These answer whatever is wrong with MPI or its launcher.
        sys.exit(_invoke(arguments) if launch.rank_and_size()[0] == 0 else 0)
    try:
        launch.world()
    except PitsimError as error:
        # These processes cannot talk. The others wait, lest the launcher kill the one that prints.
        if launch.rank_and_size()[0] == 0:
            typer.echo(f"Error: {error}", err=True)
        else:
            time.sleep(2)
        sys.exit(error.exit_code)
    sys.exit(_run(arguments))


def _run(arguments: list[str]) -> int:
    invoke = partial(_invoke, arguments)
    try:
        everywhere = arguments[0] in _ON_EVERY_RANK and "--help" not in arguments
        with signals.terminable():
            code = invoke() if everywhere else launch.on_first_rank(invoke)
    except KeyboardInterrupt:
        code = INTERRUPTED
    except Exception as error:
        # Here the error still holds the solver. Freeing that on one rank alone would hang.
        return _conclude(_explain(error, "--overwrite" in arguments and "new" not in arguments))
    if code == INTERRUPTED:
        return _conclude(_Ending(INTERRUPTED, "Interrupted.", saves_first=True))
    return _conclude(_Ending(code if isinstance(code, int) else 0))


def _invoke(arguments: list[str]) -> int | None:
    return _application(arguments[0])(arguments, prog_name="pitsim", standalone_mode=False)


def _show_warning(message: Warning | str, *_: object, **__: object) -> None:
    """Python's warnings look like pitsim's own, and come from one rank."""
    if launch.rank_and_size()[0] == 0:
        options.warn([message])


def _explain(error: Exception, overwriting: bool) -> _Ending:
    if isinstance(error, PitsimError):
        return _Ending(error.exit_code, f"Error: {error}", isinstance(error, RunError))
    if hasattr(error, "format_message"):  # Typer's refusals of the command line itself
        command = getattr(getattr(error, "ctx", None), "command_path", "pitsim")
        return _Ending(2, f'Error: {error.format_message()}\nSee "{command} --help".')
    if isinstance(error, OSError) and (error.errno in _DISK_FIXES or error.filename):
        from pitsim.files.folder import REPLACED

        problem = _DISK_FIXES.get(error.errno or 0, f"{error.strerror}. Check the path")
        kept = f' Until new results are complete, the earlier ones stay in "{REPLACED}" there.'
        place = error.filename or "cannot write"
        return _Ending(1, f"Error: {place}: {problem}.{kept if overwriting else ''}")
    if isinstance(error, MemoryError):
        return _Ending(
            1, "Error: out of memory. Ask for a lower accuracy, or fewer samples or workers."
        )
    trace = "".join(traceback.format_exception(error))
    return _Ending(
        1, f'{trace}Error: this is a fault in pitsim or its set-up. Try "pitsim doctor".'
    )


def _conclude(ending: _Ending) -> int:
    """Print the message once, and end all ranks together even if only one has failed."""
    code, message, _ = ending
    comm = launch.world()
    if comm is None:
        if message:
            typer.echo(message, err=True)
        return code
    mine, every = array.array("i", [code, bool(message)]), array.array("i", [0, 0] * comm.size)
    if not launch.wait(comm.Iallgather(mine, every), _patience(ending, comm.rank)):
        launch.abort(message, code)
    codes, has_message = every[0::2], every[1::2]
    if message and has_message.index(1) == comm.rank:
        typer.echo(message, err=True)
    return next(filter(None, codes), 0)


def _patience(ending: _Ending, rank: int) -> float:
    """Seconds to wait for the other ranks to end too."""
    if ending.code == 0:
        return float("inf")
    # Ranks give up one after another, so that the first aborts the job before the next prints.
    return (20.0 if ending.saves_first and rank > 0 else 3.0) + 0.5 * min(rank, 30)


def _application(first_argument: str) -> typer.Typer:
    application = typer.Typer(
        help=_HELP,
        add_completion=False,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
        context_settings={"help_option_names": ["--help", "-h"], "max_content_width": 100},
    )
    application.callback()(_options)
    modules = [module.name for module in pkgutil.iter_modules(commands.__path__)]
    found = {_COMMAND_OF.get(module, module): module for module in modules}
    names = [name for name in dict.fromkeys([*_FIRST_IN_HELP, *found]) if name in found]
    for name in [first_argument] if first_argument in names else names:
        module = importlib.import_module(f"{commands.__name__}.{found[name]}")
        application.command(name)(module.command)
    return application


def _print_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        typer.echo(f"pitsim {version('pitsim')}")
        raise typer.Exit


def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Show the version and exit.")
    ] = False,
) -> None:
    pass
