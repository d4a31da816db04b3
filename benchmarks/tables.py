"""Writes the stored results into the README and the docs: `make tables`.

A page asks for benchmarks/measured/NAME.json with two lines, between which it is written:

    <!-- measured NAME -->
    <!-- end -->
"""

import re
from pathlib import Path

import stored

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
_MARKED = re.compile(r"^(<!-- measured (\S+) -->\n).*?^(<!-- end -->)$", re.DOTALL | re.MULTILINE)


def table(header, rows):
    lines = [f"| {' | '.join(cells)} |" for cells in (header, *rows)]
    lines.insert(1, "|---" * len(header) + "|")
    return "\n".join(lines)


def measured(name):
    """What a command printed; or a table, with how it was measured."""
    figures = stored.load(name)
    if "printed" in figures:
        return f"```text\n{figures['printed']}\n```"
    source = "From `{command}`, with gaingym {version} on {processor}.".format(**figures)
    return f"{table(figures['header'], figures['rows'])}\n\n<sub>{source}</sub>"


def filled(text):
    return _MARKED.sub(lambda found: f"{found[1]}\n{measured(found[2])}\n\n{found[3]}", text)


if __name__ == "__main__":
    for page in PAGES:
        text = page.read_text(encoding="utf-8")
        if (renewed := filled(text)) != text:
            page.write_text(renewed, encoding="utf-8")
            print(f"Renewed {page.relative_to(ROOT)}")
