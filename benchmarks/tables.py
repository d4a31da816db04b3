"""Writes stored results, and what the code knows of each env, into the docs: `make tables`.

A page asks for a part with two lines, between which it is written:

    <!-- measured NAME -->
    <!-- end -->

That gives benchmarks/measured/NAME.json. `WRITERS` has the other kinds. An env's picture is drawn
only if it is missing.
"""

import re
from pathlib import Path

from pages.envs import PAGE_NAMES, env_list, env_page
from pages.measured import measured
from pages.pictures import draw
from pages.scores import headline

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
WRITERS = {"measured": measured, "scores": headline, "env": env_page, "envs": env_list}
_MARKED = re.compile(r"^<!-- (\w+) (\S+) -->\n(?:(?!^<!--).)*^<!-- end -->$", re.S | re.M)


def _part(marked):
    kind, name = marked.groups()
    return f"<!-- {kind} {name} -->\n\n{WRITERS[kind](name)}\n\n<!-- end -->"


def filled(text):
    return _MARKED.sub(_part, text)


def main():
    for page in PAGES:
        text = page.read_text(encoding="utf-8")
        if (renewed := filled(text)) != text:
            page.write_text(renewed, encoding="utf-8")
            print(f"Renewed {page.relative_to(ROOT)}")
    for name in PAGE_NAMES:
        picture = ROOT / f"docs/envs/pictures/{name}.png"
        if not picture.exists():
            draw(name, picture)
            print(f"Drew {picture.relative_to(ROOT)}")


if __name__ == "__main__":
    main()
