"""The command group, and the one place where errors become exit codes."""

import os
import sys
from collections.abc import Sequence
from contextlib import suppress
from importlib import import_module
from typing import Any

import click

from remezcli import __version__
from remezcli.errors import BAD_INPUT, SOLVER_FAILED, RemezError, SpecError
from remezcli.report.messages import say

_INTERRUPTED, _CLOSED_PIPE = 130, 141  # as a shell reports SIGINT and SIGPIPE
COMMANDS = {
    "init": "Write a commented starter spec.",
    "design": "Design a filter, and write its coefficients.",
    "check": "Check specs, generated files, or any taps against a spec.",
    "run": "Filter a signal as the generated code would.",
    "analyze": "Say what existing taps do, with no spec.",
    "plot": "Draw a filter against its spec.",
    "expand": "Print the bands that the solver gets, as a spec.",
    "estimate": "Estimate a spec's length, or list its likely plans.",
    "compare": "Run every algorithm on a spec.",
    "schema": "Print the spec's JSON Schema, for editors.",
}


# What other tools call our flags.
_OTHER_NAMES = {
    **dict.fromkeys(("--cutoff", "--fc"), "--lowpass or --highpass"),
    **dict.fromkeys(("--order", "--numtaps", "--length"), "--taps"),
    **dict.fromkeys(("--rate", "--sample-rate"), "--fs"),
    "--notch": "--bandstop",
}


def command_named(name: str) -> click.Command:
    """Import a command, which is a module here."""
    command: click.Command = import_module(f"remezcli.cli.{name}").command
    return command


class _Commands(click.Group):
    """Only the command that is run is imported. The list of them all needs just their summaries."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        return click.Command(cmd_name, short_help=COMMANDS[cmd_name]) if cmd_name in COMMANDS else None

    def resolve_command(self, ctx: click.Context, args: list[str]) -> Any:
        if (name := args[0]) in COMMANDS:
            return name, command_named(name), args[1:]
        if not name.startswith("-") and not ctx.resilient_parsing:
            from remezcli.spec.parse.values import nearest

            guess = f"design {name}" if name.endswith(".toml") else nearest(name, COMMANDS)
            if name in ("lowpass", "highpass", "bandpass", "bandstop"):
                guess = f"design --{name}"
            ctx.fail(f"No such command {name!r}." + (f" Did you mean: remez {guess}" if guess else ""))
        return super().resolve_command(ctx, args)

    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except BrokenPipeError:  # which click would turn into exit 1, and that means a missed limit
            return _CLOSED_PIPE


@click.group("remez", cls=_Commands, context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100})
@click.version_option(__version__, message="remez %(version)s")
def remez() -> None:
    """Design optimal FIR filters from a cutoff or a spec of bands, and measure them as written.

    \b
    Examples:
      remez design --fs 48k --lowpass 8k --taps 63
      remez design --fs 48k --pass 0:8k:0.1dB --stop 10k:24k:80dB -o lp.h
      remez init lowpass -o lowpass.toml && remez design lowpass.toml -o lowpass.h

    \b
    Exit status: 0 done, 1 a limit is missed, 2 bad input, 3 the solver failed.
    Completion:  eval "$(_REMEZ_COMPLETE=bash_source remez)"   (or zsh_source)
    """


def run(arguments: Sequence[str]) -> int:
    """Run one command line, and give its exit status."""
    for stream in (sys.stdout, sys.stderr):
        with suppress(AttributeError):
            stream.reconfigure(errors="backslashreplace")  # type: ignore[union-attr]
    try:
        return _run(arguments)
    except BrokenPipeError:
        return _CLOSED_PIPE
    except OSError as error:
        with suppress(OSError):
            say("error", f"cannot write the output: {error.strerror}")
        return BAD_INPUT
    finally:
        _drop_unwritable_output()


def _run(arguments: Sequence[str]) -> int:
    try:
        return int(remez.main(list(arguments), "remez", standalone_mode=False) or 0)
    except click.ClickException as error:
        if isinstance(error, click.NoSuchOption) and (meant := _OTHER_NAMES.get(error.option_name)):
            error = click.UsageError(f"No such option {error.option_name}. Did you mean {meant}?", error.ctx)
        error.show()
        return BAD_INPUT
    except click.Abort:
        say("error", "interrupted")
        return _INTERRUPTED
    except MemoryError:
        say("error", "out of memory. Use fewer taps, or a machine with more")
        return SOLVER_FAILED
    except RemezError as error:
        for line in error.mistakes if isinstance(error, SpecError) else [error]:
            say("error", str(line))
        return error.status


def _drop_unwritable_output() -> None:
    """Python flushes again on its way out, and would complain again."""
    for stream in filter(None, (sys.stdout, sys.stderr)):
        try:
            stream.flush()
        except OSError:
            os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
