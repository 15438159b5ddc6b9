"""The ``repairkit`` command."""

import argparse
import io
import os
import sys
from collections.abc import Sequence
from typing import Any, NoReturn

from repairkit import __version__
from repairkit.cli import classroom, commands
from repairkit.cli.spelling import flags, for_terminal, quoted
from repairkit.cli.terminal import spell_out_symbols
from repairkit.data.reading.proposal import Proposal
from repairkit.errors import DataError, FitError

__all__ = ["main"]


class _Parser(argparse.ArgumentParser):
    def __init__(self, **options: Any) -> None:
        # An abbreviation that works today could clash with a flag added later.
        super().__init__(**{**options, "allow_abbrev": False})

    def parse_known_args(self, args: Any = None, namespace: Any = None) -> Any:
        # Refused here, by the command's own parser, so that the message points to its help.
        arguments, extra = super().parse_known_args(args, namespace)
        if extra and extra[0].startswith("-"):
            self.error(f"there is no flag {extra[0]}")
        if extra:
            self.error(
                f"{extra[0]!r} is one argument too many. Put quotation marks round a name that has spaces"
                + ", and -o before the file to write" * hasattr(arguments, "output")
            )
        return arguments, extra

    def error(self, message: str) -> NoReturn:
        self.exit(2, f"{self.prog}: {message}. See '{self.prog} --help'.\n")


def _parser() -> argparse.ArgumentParser:
    parser = _Parser(
        prog="repairkit", description="Learn, teach and report on the reliability of repairable systems."
    )
    parser.add_argument("--version", action="version", version=f"repairkit {__version__}")
    subparsers = parser.add_subparsers(title="commands", metavar="COMMAND")
    commands.add_commands(subparsers)
    classroom.add_commands(subparsers)
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    """Run one command. The status is 0 on success, and 2 after one message about bad input."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            spell_out_symbols(stream)
    parser = _parser()
    try:
        arguments = parser.parse_args(argv)
        if not hasattr(arguments, "run"):
            parser.print_help()
            return 0
        status = arguments.run(arguments) or 0
        sys.stdout.flush()
    except SystemExit as stop:
        if isinstance(stop.code, str):
            raise
        return stop.code or 0
    except BrokenPipeError:
        # The reader, such as `head`, has had enough. Python would complain again when it flushes on exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    except Proposal as proposal:
        typed = " ".join(map(quoted, sys.argv[1:] if argv is None else argv))
        command = f"repairkit {typed} {flags(proposal.guess)}"
        print(f"repairkit: {for_terminal(proposal.explanation)}\n\n  {command}", file=sys.stderr)
        return 2
    except (DataError, FitError, OSError) as error:
        print(f"repairkit: {for_terminal(error)}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        return 130
    return status
