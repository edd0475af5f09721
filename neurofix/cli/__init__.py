"""The command line and its exit status. It imports nothing heavy, so that `--help` is quick."""

import io
import json
import logging
import sys
from collections.abc import Sequence
from contextlib import redirect_stdout

from neurofix.cli.arguments import parser
from neurofix.cli.messages import FewOfAKind, Formatter
from neurofix.cli.next_steps import next_step
from neurofix.fixedpoint.errors import NeurofixError
from neurofix.spelling import as_flags

__all__ = ["main", "parser"]


def main(argv: Sequence[str] | None = None) -> int:
    args = parser().parse_args(argv)
    args.argv = list(sys.argv[1:] if argv is None else argv)
    log, handler = logging.getLogger("neurofix"), logging.StreamHandler()
    handler.setFormatter(Formatter())
    handler.addFilter(FewOfAKind())
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    log.addHandler(handler)
    log.setLevel(logging.WARNING if args.quiet else logging.INFO)
    try:
        from neurofix.cli import commands
        from neurofix.reports import terminal

        args.stdout = sys.stdout
        with redirect_stdout(sys.stderr):  # Whatever a library prints must not end up in the JSON.
            report = getattr(commands, args.command)(args)
        if args.json and report:
            print(json.dumps(report, indent=1))
        else:
            terminal.show(report, next_step(args, report))
        passed = report.get("verify", {}).get("passed", True) and not report.get("sweep", {}).get("failures")
        return 0 if passed and not report.get("board", {}).get("fault") else 1
    except NeurofixError as error:
        print(f"neurofix: error: {as_flags(str(error))}", file=sys.stderr)
        return 2
    except BrokenPipeError:
        sys.stdout = sys.stderr  # Python flushes standard output once more as it exits.
        return 0
    except KeyboardInterrupt:
        print("neurofix: interrupted", file=sys.stderr)
        return 130
    finally:
        log.removeHandler(handler)
