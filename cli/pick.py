"""`gaingym pick`."""

import os
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from ..errors import GaingymError, whole_number
from . import options
from .output import print_json


def _relative_path(start: Path, folder: Path) -> str:
    """The way from `start` to `folder`, or the whole path if there is none."""
    try:
        return Path(os.path.relpath(folder, start)).as_posix()
    except ValueError:  # another drive
        return folder.resolve().as_posix()


def pick(
    run: Annotated[Path, Argument(help="The folder of a `tune --pareto` run.")],
    point: Annotated[int, Argument(help="The point's number on the front.")],
    to: Annotated[Path, Option(metavar="FILE", help="The gains file to write.")],
    force: options.ForceFlag = False,
    as_json: options.JsonFlag = False,
) -> None:
    """Write the gains of one point on a Pareto front."""
    from ..formats.files import refuse_existing
    from ..formats.gains import (
        RESULT_FILE,
        GainsFile,
        gains_path,
        read_gains_file,
        write_gains_file,
    )
    from ..tuning.stored.folder import read_stored

    refuse_existing(to, force)
    result = read_stored(run / RESULT_FILE)
    front = result.get("front")
    if not front:
        raise GaingymError(f"{run} holds no Pareto front; make one with gaingym tune --pareto")
    chosen = front[whole_number("point", point, 0, len(front) - 1)]
    picked = GainsFile(
        task=result["task"],
        controller=result["controller"],
        values=chosen["gains"],
        run=_relative_path(to.parent, run),
        anti_windup=read_gains_file(gains_path(run)).anti_windup,
    )
    write_gains_file(to, picked)
    if as_json:
        print_json({"to": str(to), **chosen})
    else:
        print(
            f"Wrote {to}: {chosen['tracking']:.3f} of PID's tracking error, for "
            f"{chosen['movement']:.3f} of its movement."
        )
