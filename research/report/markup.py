"""HTML and SVG elements. Whatever is not already Markup is escaped, so text stays text."""

from collections.abc import Iterable, Sequence
from html import escape


class Markup(str):
    """Text that is finished HTML."""


def join(parts: Iterable[str]) -> Markup:
    return Markup("".join(part if isinstance(part, Markup) else escape(part) for part in parts))


def tag(name: str, /, *children: str, **attributes: str | float) -> Markup:
    """An HTML element. In an attribute's name a last _ is dropped, and others become hyphens."""
    written = "".join(
        f' {key.rstrip("_").replace("_", "-")}="{_attribute(value)}"'
        for key, value in attributes.items()
    )
    return Markup(f"<{name}{written}>{join(children)}</{name}>")


def _attribute(value: str | float) -> str:
    return escape(value) if isinstance(value, str) else f"{round(value, 1):g}"


def figure(title: str, body: Markup, **legend: str) -> Markup:
    keys = (tag("span", text, class_=f"key {style}") for style, text in legend.items() if text)
    return tag("figure", tag("figcaption", tag("b", title), *keys), body)


def table(headings: Sequence[str], rows: Iterable[Sequence[str]], name: str) -> Markup:
    head = tag("thead", tag("tr", *(tag("th", heading) for heading in headings)))
    body = tag("tbody", *(tag("tr", *(tag("td", cell) for cell in row)) for row in rows))
    return tag("div", tag("table", head, body, class_=name), class_="scroll")
