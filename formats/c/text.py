"""Pieces of C text. All are written for the name `law`, which `renamed` then replaces."""

import re
import textwrap
from collections.abc import Iterable
from importlib import resources
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ...errors import GaingymError
from ..gains import CAUTION
from ..verdicts import heading_lines

_FLOAT = np.finfo(np.float32)
# A function that is not static, with the comment above it.
_PUBLIC = re.compile(r"^(?:/\*(?:(?!\*/).)*\*/\n)?(?:void|float) law_\w+\([^)]*\)", re.M | re.S)
# What could end a comment, make a trigraph or join two lines; and all but printable ASCII.
_NOT_IN_A_COMMENT = re.compile(r"[^ -~]|[*?\\]")
_TABLE_WIDTH = 96  # characters, without the indent


class Pieces(NamedTuple):
    """Blocks of C text, for the header and for the source."""

    header: list[str]
    source: list[str]


def part(name: str) -> str:
    """The text of a file in parts/."""
    return resources.files(__package__).joinpath("parts", f"{name}.c").read_text("ascii")


def opening_comment(title: str, verdict: str, warnings: Iterable[str]) -> str:
    """The comment at the top of a file."""
    remarks = (title, *heading_lines(verdict, warnings), CAUTION)
    lines = [_NOT_IN_A_COMMENT.sub(" ", remark) for remark in remarks]
    return "/* " + "\n * ".join(lines) + " */"


def number(value: float, name: str = "a number") -> str:
    """A literal of type `float`. `name` is for the error."""
    if not (value == 0 or float(_FLOAT.tiny) <= abs(value) <= float(_FLOAT.max)):
        raise GaingymError(f"{name} is {value:g}, which C's float cannot hold")
    return f"{np.float32(value)!s}f"


def listed(values: Iterable[float], name: str = "a number") -> str:
    """Literals with commas between them."""
    return ", ".join(number(value, name) for value in values)


def braced(values: Iterable[float], name: str = "a number") -> str:
    """The initialiser of an array."""
    return "{" + listed(values, name) + "}"


def table(name: str, values: ArrayLike) -> str:
    """The definition of a flat array. Values that are too small for a `float` become 0."""
    flat = np.ravel(values)
    flat = np.where(np.abs(flat) < _FLOAT.tiny, 0.0, flat)
    literals = listed(flat, f"one of the policy's {name}")
    rows = textwrap.indent(textwrap.fill(literals, _TABLE_WIDTH, break_on_hyphens=False), "    ")
    return f"static const float {name}[{flat.size}] = {{\n{rows}\n}};\n"


def identifier(name: str) -> str:
    """A user's name, as one that is safe in code and in comments."""
    return re.sub(r"[^A-Za-z0-9]", "_", name)


def enumeration(comment: str, prefix: str, names: Iterable[str], count: str = "") -> str:
    """An `enum` with the index of each name, and last any member that is their `count`.

    Names that C cannot tell apart are numbered.
    """
    members: list[str] = []
    for name in names:
        member = f"LAW_{prefix}_{identifier(name).upper()}"
        while member in members:
            member += f"_{len(members)}"
        members.append(member)
    if count:
        members.append(count)
    rows = ",\n".join(f"    {member}" for member in members)
    return f"/* {comment} */\nenum {{\n{rows}\n}};\n"


def declarations(source: str) -> str:
    """The prototypes of the public functions in a source, with their comments."""
    return "\n".join(f"{found};\n" for found in _PUBLIC.findall(source))


def renamed(text: str, name: str) -> str:
    """The text with `name` in place of the prefixes `law` and `LAW`."""
    text = re.sub(r"\blaw_", f"{name}_", text)
    return re.sub(r"\bLAW_", f"{name.upper()}_", text)
