"""A small HTML builder. Whatever is not `Html` is text, and is escaped."""

import base64
import html
from collections.abc import Iterable, Sequence
from pathlib import Path

from matplotlib.figure import Figure

from .figures import image

_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"


class Html(str):
    """Markup that needs no escaping."""

    __slots__ = ()


def tag(name: str, /, *children: object, **attributes: str) -> Html:
    opening = name + "".join(
        f' {key.rstrip("_")}="{html.escape(value)}"' for key, value in attributes.items()
    )
    inner = "".join(
        child if isinstance(child, Html) else html.escape(str(child)) for child in children
    )
    return Html(f"<{opening}>" if name == "img" else f"<{opening}>{inner}</{name}>")


def table(header: Sequence[str], rows: Iterable[Sequence[object]], style: str = "") -> Html:
    body = (tag("tr", *(tag("td", cell) for cell in row)) for row in rows)
    return tag(
        "div",
        tag("table", tag("tr", *(tag("th", cell) for cell in header)), *body),
        class_=f"scroll {style}".strip(),
    )


def card(title: str, figure: Figure, caption: str = "") -> Html:
    source = f"data:image/png;base64,{base64.b64encode(image(figure)).decode()}"
    return tag(
        "figure", tag("h3", title), tag("img", src=source, alt=title), tag("figcaption", caption)
    )


def cards(*members: Html) -> Html:
    return tag("div", *members, class_="cards")


def folded(summary: str, *children: object) -> Html:
    return tag("details", tag("summary", summary), *children)


def section(title: str, *children: object) -> Html:
    return tag("section", tag("h2", title), *children)


def document(title: str, *children: Html) -> str:
    style = Html(Path(__file__).with_name("report.css").read_text(encoding="utf-8"))
    head = Html(
        '<meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">'
        f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">'
    )
    body = tag("body", tag("h1", title), *children)
    return "<!doctype html>\n" + tag(
        "html", tag("head", head, tag("title", title), tag("style", style)), body, lang="en"
    )
