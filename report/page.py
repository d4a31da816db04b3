"""A small HTML builder. Whatever is not `Html` is text, and is escaped."""

import base64
import html
from collections.abc import Iterable, Sequence
from pathlib import Path

from matplotlib.figure import Figure

from .figures import image

_CONTENT_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"


class Html(str):
    """Markup that needs no escaping."""

    __slots__ = ()


def _markup(child: object) -> str:
    if isinstance(child, Html):
        return child
    return html.escape(str(child))


def tag(name: str, /, *children: object, **attributes: str) -> Html:
    """An element. Write `class_` for the attribute `class`."""
    opening = name
    for key, value in attributes.items():
        opening += f' {key.rstrip("_")}="{html.escape(value)}"'
    if name == "img":
        return Html(f"<{opening}>")
    return Html(f"<{opening}>{''.join(map(_markup, children))}</{name}>")


def table(header: Sequence[str], rows: Iterable[Sequence[object]], style: str = "") -> Html:
    head = tag("tr", *(tag("th", cell) for cell in header))
    body = (tag("tr", *(tag("td", cell) for cell in row)) for row in rows)
    return tag("div", tag("table", head, *body), class_=f"scroll {style}".strip())


def verdict_line(text: str, is_good: bool, **attributes: str) -> Html:
    """A paragraph that stands out, in a colour that tells good from bad."""
    style = "verdict sound" if is_good else "verdict unsound"
    return tag("p", text, **attributes, class_=style)


def facts(*columns: Iterable[Html]) -> Html:
    """Columns of headings and tables, side by side."""
    return tag("div", *(tag("div", *column) for column in columns), class_="facts")


def card(title: str, figure: Figure, caption: str = "") -> Html:
    """A figure with its title and caption. The picture is part of the page."""
    source = f"data:image/png;base64,{base64.b64encode(image(figure)).decode()}"
    return tag(
        "figure", tag("h3", title), tag("img", src=source, alt=title), tag("figcaption", caption)
    )


def cards(*members: Html) -> Html:
    """Cards, side by side where there is room."""
    return tag("div", *members, class_="cards")


def folded(summary: str, *children: object) -> Html:
    """Content that is hidden until its summary is clicked."""
    return tag("details", tag("summary", summary), *children)


def section(title: str, *children: object) -> Html:
    return tag("section", tag("h2", title), *children)


def document(title: str, *children: Html) -> str:
    """A whole page, which loads nothing and runs no script."""
    style = Html(Path(__file__).with_name("report.css").read_text(encoding="utf-8"))
    head = Html(
        '<meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">'
        f'<meta http-equiv="Content-Security-Policy" content="{_CONTENT_POLICY}">'
    )
    body = tag("body", tag("h1", title), *children)
    return "<!doctype html>\n" + tag(
        "html", tag("head", head, tag("title", title), tag("style", style)), body, lang="en"
    )
