"""What URDF files leave out or get wrong, and what they say that MuJoCo does not read."""

import contextlib
import math
from collections.abc import Iterator
from typing import Any
from xml.etree import ElementTree
from xml.parsers import expat

import numpy as np

from ..plants.robots.remarks import Remarks

_LEAST_MOMENT = 1e-14  # kg m²; MuJoCo takes nothing smaller in a full inertia


def moves(body: Any) -> bool:
    """Whether a body of a MuJoCo spec has a joint, or hangs on one that has."""
    if body is None or body.name == "world":
        return False
    return bool(body.joints) or moves(body.parent)


def _moments(body: Any) -> Any:
    """A body's principal moments of inertia, rising."""
    xx, yy, zz, xy, xz, yz = body.fullinertia
    return np.linalg.eigvalsh([[xx, xy, xz], [xy, yy, yz], [xz, yz, zz]])


def mend_inertias(spec: Any) -> Iterator[str]:
    """Replace each inertia that no body can have, which other simulators let pass, and say so."""
    replaced = []
    for body in spec.bodies:
        if not np.isfinite(body.fullinertia).all():  # it has none
            continue
        moments = _moments(body)
        least, middle, most = moments
        if least < _LEAST_MOMENT:
            mean = max(moments.mean(), 2 * _LEAST_MOMENT)
            body.fullinertia = [mean, mean, mean, 0, 0, 0]
        elif least + middle < most:
            spec.compiler.balanceinertia = True
        else:
            continue
        if moves(body):
            replaced.append(body.name)
    if replaced:
        yield (
            f"No real body has the inertia of {', '.join(replaced)}, so each such link's three "
            "moments are replaced by their mean."
        )


def made_up_masses(spec: Any, model: Any) -> Iterator[str]:
    """Name the moving links that have no inertial. MuJoCo fills their shapes with water."""
    links = [body.name for body in spec.bodies if moves(body) and not body.explicitinertial]
    masses = {link: model.body(link).mass[0] for link in links}
    listed = [f"{link} ({mass:.3g} kg)" for link, mass in masses.items() if mass]
    if listed:
        yield (
            f"The mass of {', '.join(listed)} is made up: with no <inertial>, a link's collision "
            "shapes are filled with water. Give each its <inertial>."
        )


def read_top_speeds(text: str) -> Remarks:
    """Read each joint's `velocity`, as far as the text is XML; MuJoCo's parser is more lenient."""
    cautions = []
    builder = ElementTree.TreeBuilder()
    whole = builder.start("file", {})
    parser = expat.ParserCreate()  # without namespaces, which Gazebo's tags seldom declare
    parser.StartElementHandler = builder.start
    parser.EndElementHandler = builder.end
    try:
        parser.Parse(text.lstrip(), True)
    except expat.ExpatError as error:
        fault = expat.ErrorString(error.code)
        cautions.append(f"Its XML has a fault ({fault}), so velocity limits may be missed.")
    speeds = {}
    for joint in whole.iterfind("robot/joint"):
        for limit in joint.iterfind("limit"):
            with contextlib.suppress(ValueError):
                speeds[joint.get("name", "")] = float(limit.get("velocity", ""))
    known = {name: speed for name, speed in speeds.items() if 0 < speed < math.inf}
    return Remarks(tuple(cautions), known)
