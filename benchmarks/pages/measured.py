"""A stored table, or what a command printed."""

import textwrap

import stored

from .markdown import caption, paragraphs, table

WIDTH = 100


def measured(name):
    figures = stored.load(name)
    if "printed" not in figures:
        return paragraphs(table(figures["header"], figures["rows"]), caption(figures))
    lines = figures["printed"].splitlines()
    wrapped = [textwrap.fill(line, WIDTH, subsequent_indent="  ") for line in lines]
    return "\n".join(["```text", *wrapped, "```"])
