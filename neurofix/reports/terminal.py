"""Prints a report for people."""

import csv
import sys
from typing import Any

from rich import box
from rich.console import Console
from rich.table import Table

from neurofix.reports.text_tables import tables
from neurofix.reports.verdicts import FAILED, verdicts


def show(report: dict[str, Any], next_step: str = "") -> None:
    """The tables, and then what they come to and what to do next."""
    if predictions := report.get("predictions"):
        writer = csv.DictWriter(sys.stdout, list(predictions[0]), lineterminator="\n")
        writer.writeheader()
        writer.writerows(predictions)
    # A pipe has no width, and a line that is broken there cannot be copied or searched.
    console = Console(markup=False, highlight=False, emoji=False, width=None if sys.stdout.isatty() else 2000)
    for title, header, rows, note in tables(report):
        table = Table(box=box.SIMPLE_HEAD, show_header=bool(header), show_edge=False, header_style=None)
        for column, name in enumerate(header or ("", "")):
            table.add_column(name, justify="right" if header and column else "left", overflow="fold")
        for row in rows:
            table.add_row(*row)
        console.print(f"\n{title}", style="bold")
        with console.capture() as drawn:
            console.print(table)
        print("\n".join(line.rstrip() for line in drawn.get().splitlines()))
        if note:
            console.print(note)
    ending = ["These results are on synthetic EEG."] * (report.get("source") == "synthetic EEG") + verdicts(report)
    ending += [f"Wrote {', '.join(report['written'])}"] if report.get("written") else []
    ending += [f"Next: {next_step}"] if next_step else []
    if ending:
        console.print()
    for line in ending:  # The terminal wraps these itself, so that a command can be copied.
        style = "bold red" if line.startswith(FAILED) else "bold green" if line.startswith("Bit-exact") else None
        console.print(line, style=style, soft_wrap=True)
