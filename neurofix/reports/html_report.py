"""`report.html`: one file that needs no network and runs no script."""

import base64
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import jinja2
import matplotlib
from matplotlib.figure import Figure

from neurofix.host.adc import GUESSED_SCALE
from neurofix.host.model import Model
from neurofix.reports import filter_plots, plots, text_tables
from neurofix.reports.filter_tables import at_most, snr_text
from neurofix.reports.verdicts import NOT_VERIFIED, verdict
from neurofix.spelling import as_flags

_PAGES = jinja2.Environment(loader=jinja2.FileSystemLoader(Path(__file__).parent), autoescape=True, trim_blocks=True)
_PAGES.globals.update(
    clock_text=text_tables.clock_text, snr_text=snr_text, at_most=at_most, guessed_scale=as_flags(GUESSED_SCALE)
)


def render(report: dict[str, Any], model: Model) -> str:
    return _page("report", report["model"]["recipe"], report, plots.figures(report, model))


def render_filter(report: dict[str, Any]) -> str:
    return _page("filter", report["filter"]["description"], report, filter_plots.figures(report["filter"]))


def _page(kind: str, title: str, report: dict[str, Any], figures: Iterable[tuple[str, Figure]]) -> str:
    with matplotlib.rc_context(plots.STYLE):
        images = [(caption, base64.b64encode(plots.image(figure)).decode()) for caption, figure in figures]
    return _PAGES.get_template(f"{kind}.html.jinja").render(
        report,
        title=title,
        figures=images,
        tables=text_tables.tables(report),
        verdict=verdict(report["verify"]) if "verify" in report else NOT_VERIFIED,
    )
