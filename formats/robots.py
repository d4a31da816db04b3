"""Robot files, MJCF or URDF, as MJCF that names no other file. Needs the `mujoco` extra."""

import re
import warnings
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

from ..errors import GaingymError, GaingymWarning
from ..plants.robots.model import mujoco, mujoco_errors
from .files import PathLike, errors_in, read_text

_COMMENT = re.compile(r"<!--.*?-->", re.DOTALL)
_ONLY_SHOWN = ("asset", "visual", "contact", "sensor", "custom", "camera", "light", "skin")
_NAMED_AT_MOST = 3


def _mesh_path(spec: Any, mesh: Any, folder: Path) -> Path | None:
    """A `package://NAME/` is looked for in the file's folder, and in each one above it."""
    name = mesh.file.replace("\\", "/").removeprefix("file://")
    choices = [folder / spec.meshdir / name, folder / spec.meshdir / Path(name).name]
    if name.startswith("package://"):
        inner = name.removeprefix("package://")
        ends = (inner, inner.partition("/")[2])
        choices[:1] = [above / end for above in (folder, *folder.parents) for end in ends]
    return next((choice for choice in choices if choice.is_file()), None)


def _gives_inertia(spec: Any, geom: Any) -> bool:
    body, rule = geom.parent, int(spec.compiler.inertiafromgeom)
    always = rule == int(mujoco.mjtInertiaFromGeom.mjINERTIAFROMGEOM_TRUE)
    low, high = spec.compiler.inertiagrouprange
    counts = low <= geom.group <= high and geom.mass != 0 and (geom.mass > 0 or geom.density != 0)
    return bool(counts and (always or (rule and not body.explicitinertial)) and _moves(body))


def _moves(body: Any) -> bool:
    return body is not None and body.name != "world" and bool(body.joints or _moves(body.parent))


def _keep_needed_meshes(spec: Any, folder: Path, file: PathLike) -> None:
    """Nothing collides, so a mesh counts only where a body's inertia comes from it."""
    for geom in spec.geoms:
        if geom.hfieldname or (geom.meshname and not _gives_inertia(spec, geom)):
            spec.delete(geom)
    needed, missing = {geom.meshname: geom.parent.name for geom in spec.geoms}, []
    for mesh in spec.meshes:
        name = mesh.name or Path(mesh.file).stem
        path = _mesh_path(spec, mesh, folder) if mesh.file else None
        if mesh.file and not path:
            if name in needed:
                raise GaingymError(
                    f"the mesh {mesh.file} is missing, and the inertia of the body "
                    f"{needed[name]!r} comes from it"
                )
            missing.append(mesh.file)
        if name not in needed:
            spec.delete(mesh)
        elif path:
            mesh.name, mesh.file = name, str(path)
    spec.strippath = False
    if missing:
        more = f" and {len(missing) - _NAMED_AT_MOST} more" * (len(missing) > _NAMED_AT_MOST)
        warnings.warn(
            f"{file}: missing mesh {', '.join(missing[:_NAMED_AT_MOST])}{more}. No inertia comes "
            "from them, so the robot moves the same without",
            GaingymWarning,
            stacklevel=2,
        )


def _without_looks(spec: Any) -> None:
    for element in (*spec.geoms, *spec.sites, *spec.tendons, *spec.meshes):
        element.material = ""
    for kind in ("pairs", "sensors", "skins", "materials", "textures", "hfields"):
        for element in getattr(spec, kind):
            spec.delete(element)


def _compile_urdf(spec: Any, file: PathLike) -> None:
    """Many URDF files hold an inertia that no body can have, which other simulators let pass."""
    try:
        spec.compile()
    except ValueError as error:
        if "balanceinertia" not in str(error):
            raise
        link = re.search(r"name '(.*?)'", str(error))
        warnings.warn(
            f"{file}: no real body has the inertia of {link[1] if link else 'one link'}, so each "
            "such link's three moments are replaced by their mean",
            GaingymWarning,
            stacklevel=2,
        )
        spec.compiler.balanceinertia = True


def _with_inertias_alone(spec: Any) -> str:
    """Each body's inertia is written out, so only the shapes that tendons wrap round are kept."""
    spec.compiler.saveinertial = True
    spec.compile()
    root = ElementTree.fromstring(spec.to_xml())
    wrapped = {geom.get("geom") for geom in root.iterfind("tendon/spatial/geom")} - {None}
    for parent in list(root.iter()):
        for name in (
            "material",
            "mesh",
            "meshdir",
            "texturedir",
            "inertiafromgeom",
            "settotalmass",
        ):
            parent.attrib.pop(name, None)
        for child in list(parent):
            is_shape = child.tag == "geom" and parent.tag in ("worldbody", "body", "frame")
            if child.tag in _ONLY_SHOWN or (is_shape and child.get("name") not in wrapped):
                parent.remove(child)
    ElementTree.indent(root)
    return ElementTree.tostring(root, encoding="unicode") + "\n"


def read_robot(path: PathLike) -> str:
    text = read_text(path)
    content = _COMMENT.sub("", text)
    root = re.search(r"<(\w+)", content)
    with errors_in(path), mujoco_errors():
        if "<xacro:" in content or "${" in content:
            raise GaingymError("this is a xacro file; expand it to plain URDF first, with xacro")
        if not root or root[1] not in ("mujoco", "robot"):
            raise GaingymError(
                "this is neither MJCF, which starts with <mujoco>, nor URDF (<robot>)"
            )
        if root[1] == "mujoco" and not re.search(r"\sfile\w*\s*=", content):
            return text
        folder = Path(path).absolute().parent
        if re.search(r"<(include|model)\s", content):  # MuJoCo must know their folder as it parses
            spec = mujoco.MjSpec.from_file(str(folder / Path(path).name))
        else:
            spec = mujoco.MjSpec.from_string(text.lstrip())
        _without_looks(spec)
        _keep_needed_meshes(spec, folder, path)
        spec.compiler.fusestatic = False  # the payload may go on a link that has no joint
        if root[1] == "robot":
            _compile_urdf(spec, path)
        return _with_inertias_alone(spec)
