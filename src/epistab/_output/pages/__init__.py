"""A report or a paper's analysis as one HTML page that fetches nothing, or as a LaTeX document."""

from __future__ import annotations

import base64
import io
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from epistab._model.scenario import Scenario
from epistab._output.blocks import Block, Table, Text, blocks_of
from epistab._output.files.destination import PathLike, replacing
from epistab._output.markup import to_html, to_latex
from epistab._output.scenario import scenario_heading, scenario_title
from epistab._output.text import printable
from epistab._output.typeset import latex_text
from epistab._version import __version__

if TYPE_CHECKING:
    import jinja2
    from matplotlib.figure import Figure

SUFFIXES = (".html", ".tex")
_PUNCTUATION = "‘’“”–—…"
_PHONE_LETTERS = 38  # that fit across a table on a screen of 360 pixels


@dataclass(frozen=True, eq=False)
class Plot:
    name: str
    figure: Figure
    caption: str
    narrow: Callable[[], Figure | None]  # its form for a phone, if it has one


Item = Block | Plot
Section = tuple[str, Sequence[Item]]


@dataclass(frozen=True, eq=False)
class Page:
    scenario: Scenario
    summary: Sequence[str | Block]
    sections: Sequence[Section]


def save_page(page: Page, path: PathLike) -> None:
    with replacing(path, SUFFIXES) as draft:
        render = html_page if draft.suffix == ".html" else latex_document
        # A file name that the locale could not decode comes as its bytes.
        data = render(page).encode(errors="surrogateescape")
        draft.write_text(data.decode(errors="replace"), encoding="utf-8")


def html_page(page: Page) -> str:
    from markupsafe import Markup

    environment = _environment(autoescape=True)
    environment.filters |= {"block": lambda it: Markup(to_html(_text(it))), "image": _image}
    environment.tests["wide"] = _is_wide
    return environment.get_template("page.html").render(_values(page))


def latex_document(page: Page) -> str:
    environment = _environment(
        block_start_string="<%",
        block_end_string="%>",
        variable_start_string="<<",
        variable_end_string=">>",
        comment_start_string="<#",
    )
    environment.filters |= {"block": lambda it: to_latex(_text(it)), "text": latex_text}
    template, values = environment.get_template("document.tex"), _values(page)
    # pdfLaTeX stops at a letter that it has no shape for, so each gets a stand-in.
    rare = {ord(char) for char in template.render(values) if not _is_common(char)}
    return template.render(values, rare=[f"{code:04X}" for code in sorted(rare)])


def _is_common(char: str) -> bool:
    return char in _PUNCTUATION or (char <= "ž" and char not in "«»ÐðÞþĄąĐđĘęĦħĮįĸĿŀŉŊŋŦŧŲų")


def _environment(**options: Any) -> jinja2.Environment:
    import jinja2

    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("epistab._output.pages"),
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
        undefined=jinja2.StrictUndefined,
        **options,
    )
    environment.filters["kind"] = lambda item: type(item).__name__.lower()
    return environment


def _values(page: Page) -> dict[str, Any]:
    return {
        "title": scenario_title(page.scenario),
        "subtitles": blocks_of(scenario_heading(page.scenario))[1:],
        "version": __version__,
        "summary": [printable(x) if isinstance(x, str) else x for x in page.summary],
        "sections": page.sections,
        "rare": [],
    }


def _text(block: Block) -> str:
    return Text("", [block])


def _is_wide(item: Item) -> bool:
    """Whether it is a table that overruns a phone's screen even with its words wrapped."""
    if not isinstance(item, Table):
        return False
    columns = [item.labels, *([name, *cells] for name, cells in item.columns)]
    longest = [max(map(len, " ".join(cells).split()), default=0) for cells in columns]
    return sum(longest) + len(columns) > _PHONE_LETTERS


def _image(figure: Figure) -> str:
    """Without a date or random names in it, so that the same report is the same file."""
    import matplotlib

    image = io.BytesIO()
    with matplotlib.rc_context({"svg.hashsalt": "epistab", "svg.fonttype": "path"}):
        figure.savefig(image, format="svg", metadata={"Date": None})
    return f"data:image/svg+xml;base64,{base64.b64encode(image.getvalue()).decode()}"
