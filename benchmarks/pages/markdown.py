"""Small pieces of Markdown."""


def table(header, rows):
    lines = [f"| {' | '.join(cells)} |" for cells in (header, *rows)]
    lines.insert(1, "|---" * len(header) + "|")
    return "\n".join(lines)


def caption(figures):
    """How stored figures were measured."""
    return "<sub>From `{command}`, with gaingym {version} on {processor}.</sub>".format(**figures)


def paragraphs(*parts):
    return "\n\n".join(part for part in parts if part)
