"""`NAME.c` and `NAME.h`: C99 in `float`, with no heap and no library but <math.h>."""

import re
from pathlib import Path

from ...errors import GaingymError
from ...sim.task import Task
from ..files import refuse_existing, write_file
from .text import Pieces, declarations, identifier, opening_comment, renamed

_HEADER = """\
{title}

#ifndef LAW_H_INCLUDED
#define LAW_H_INCLUDED

#ifdef __cplusplus
extern "C" {{
#endif

{body}
#ifdef __cplusplus
}}
#endif

#endif
"""


def write_c(
    path: Path, task: Task, controller: str, pieces: list[Pieces], verdict: str, force: bool
) -> Path:
    """Write the source and its header, and return the header's path."""
    if not re.fullmatch(r"[A-Za-z][A-Za-z0-9_-]*", path.stem) or path.stem.lower() == "math":
        raise GaingymError(
            f"the C functions are named for the file, so {path.name!r} must begin with a letter, "
            "hold only letters, digits, _ and -, and not be math.c"
        )
    header = path.with_suffix(".h")
    name = identifier(path.stem)
    refuse_existing(path, force)
    refuse_existing(header, force)
    made_for = re.sub(r"[^A-Za-z0-9 _-]", "_", task.name)
    heading = f"The {controller} controller for {made_for}, from gaingym."
    title = opening_comment(heading, verdict, task.cautions)
    source = "\n".join(text for piece in pieces for text in piece.source)
    definitions = [text for piece in pieces for text in piece.header]
    body = "\n".join([*definitions, declarations(source)])
    write_file(header, renamed(_HEADER.format(title=title, body=body), name))
    includes = f'#include "{header.name}"\n\n#include <math.h>\n'
    write_file(path, f"{title}\n\n{includes}\n{renamed(source, name)}")
    return header
