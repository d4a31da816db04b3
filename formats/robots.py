"""Robot files, MJCF or URDF, as MJCF that names no other file. Needs the `mujoco` extra."""

import re
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple
from xml.etree import ElementTree

from ..errors import GaingymError, GaingymWarning
from ..notes import note
from ..plants.robots.library import mujoco, mujoco_errors, mujoco_warnings, refuse_callback
from ..plants.robots.remarks import Remarks, remarks_in, with_remarks
from . import scenes, urdf
from .files import PathLike, errors_in, read_text
from .tasks import RUN_MODEL, is_run_folder

_COMMENT = re.compile(r"<!--.*?-->", re.DOTALL)
_ONLY_SHOWN = ("asset", "visual", "contact", "sensor", "custom", "camera", "light", "skin")
_NAMED_AT_MOST = 3


def _mesh_path(spec: Any, mesh: Any, folder: Path) -> Path | None:
    """Find a mesh's file. A `package://NAME/` is looked for in `folder`, and in each one above."""
    name = mesh.file.replace("\\", "/").removeprefix("file://")
    if name.startswith("package://"):
        with_package = name.removeprefix("package://")
        without_package = with_package.partition("/")[2]
        ends = (with_package, without_package)
        choices = [above / end for above in (folder, *folder.parents) for end in ends]
    else:
        choices = [folder / spec.meshdir / name]
    choices.append(folder / spec.meshdir / Path(name).name)
    return next((choice for choice in choices if choice.is_file()), None)


def _gives_inertia(spec: Any, geom: Any) -> bool:
    """Whether MuJoCo takes part of a moving body's inertia from this shape."""
    body = geom.parent
    rule = int(spec.compiler.inertiafromgeom)  # never (0), always, or without an <inertial>
    always = rule == int(mujoco.mjtInertiaFromGeom.mjINERTIAFROMGEOM_TRUE)
    body_uses_shapes = always or (rule and not body.explicitinertial)
    low, high = spec.compiler.inertiagrouprange
    group_counts = low <= geom.group <= high
    # The mass is NaN if it is not given, and then comes from the density.
    has_mass = geom.mass != 0 and (geom.mass > 0 or geom.density != 0)
    return bool(group_counts and has_mass and body_uses_shapes and urdf.moves(body))


def _keep_needed_meshes(spec: Any, folder: Path) -> list[str]:
    """Keep only the meshes that give an inertia, and return the others that are missing."""
    for geom in spec.geoms:
        if geom.hfieldname or (geom.meshname and not _gives_inertia(spec, geom)):
            spec.delete(geom)
    needed = {geom.meshname: geom.parent.name for geom in spec.geoms}  # and by which body
    missing = []
    for mesh in spec.meshes:
        name = mesh.name or Path(mesh.file).stem
        path = _mesh_path(spec, mesh, folder) if mesh.file else None
        if mesh.file and not path:
            if name in needed:
                raise GaingymError(
                    f"the mesh {mesh.file} is missing, and the inertia of the body "
                    f"{needed[name]!r} comes from it. Put it in this file's folder, or give that "
                    "body an <inertial>"
                )
            missing.append(mesh.file)
        if name not in needed:
            spec.delete(mesh)
        elif path:
            mesh.name = name
            mesh.file = str(path)
    spec.strippath = False
    return missing


def _warn_of_missing_meshes(missing: list[str], path: PathLike) -> None:
    listed = ", ".join(missing[:_NAMED_AT_MOST])
    if len(missing) > _NAMED_AT_MOST:
        listed += f" and {len(missing) - _NAMED_AT_MOST} more"
    warnings.warn(
        f"{path}: missing mesh {listed}. No inertia comes from them, so the robot moves the same "
        "without",
        GaingymWarning,
        stacklevel=2,
    )


def _remove_looks(spec: Any) -> None:
    for element in (*spec.geoms, *spec.sites, *spec.tendons, *spec.meshes):
        element.material = ""
    for kind in ("pairs", "sensors", "skins", "materials", "textures", "hfields"):
        for element in getattr(spec, kind):
            spec.delete(element)


def _feels_fluid(spec: Any, geom: Any) -> bool:
    return bool(geom.fluid_ellipsoid and (spec.option.density or spec.option.viscosity))


def _fluid_cautions(spec: Any) -> Iterator[str]:
    for geom in spec.geoms:
        if geom.meshname and _feels_fluid(spec, geom):
            yield (
                f"The fluidshape of the mesh {geom.meshname} is left out. Give it to a plain "
                "shape of that size."
            )


def _with_inertias_alone(spec: Any) -> str:
    """MJCF with each body's inertia written out, and only the shapes of tendons and fluids."""
    acting = set()  # the names of the shapes that stay
    for number, geom in enumerate(spec.geoms):
        if _feels_fluid(spec, geom) and not geom.meshname:
            geom.name = geom.name or f"fluid shape {number}"
            acting.add(geom.name)
    spec.compiler.saveinertial = True
    spec.compile()
    root = ElementTree.fromstring(spec.to_xml())
    acting |= {geom.get("geom") for geom in root.iterfind("tendon/spatial/geom")} - {None}
    # Attributes that name what is removed, or whose effect is in the inertias now.
    spent = ["material", "mesh", "meshdir", "texturedir", "inertiafromgeom", "settotalmass"]
    if spec.compiler.settotalmass > 0:  # it has scaled the bounds too
        spent += ["boundmass", "boundinertia"]
    for parent in list(root.iter()):
        for name in spent:
            parent.attrib.pop(name, None)
        for child in list(parent):
            is_shape = child.tag == "geom" and parent.tag in ("worldbody", "body", "frame")
            if child.tag in _ONLY_SHOWN or (is_shape and child.get("name") not in acting):
                parent.remove(child)
    ElementTree.indent(root)
    return ElementTree.tostring(root, encoding="unicode") + "\n"


def _root_of(content: str) -> str:
    """The name of the outermost element, if it is that of a robot file."""
    root = re.search(r"<(\w+)", content)
    if "<xacro:" in content or "${" in content:
        raise GaingymError("this is a xacro file; expand it first: xacro FILE -o robot.urdf")
    if not root or root[1] not in ("mujoco", "robot"):
        raise GaingymError(
            "this is neither MJCF, which starts with <mujoco>, nor URDF (<robot>). Export the "
            "robot in one of those"
        )
    return root[1]


def _parsed(text: str, content: str, path: Path) -> Any:
    if re.search(r"<(include|model)\s", content):  # MuJoCo must know their folder as it parses
        spec = mujoco.MjSpec.from_file(str(path.absolute()))
    else:
        spec = mujoco.MjSpec.from_string(text.lstrip())
    spec.compiler.fusestatic = False  # the payload may go on a link that has no joint
    return spec


class _Converted(NamedTuple):
    """A robot file as MJCF, with what the user should be told of it."""

    mjcf: str
    cautions: list[str]
    missing_meshes: list[str]


def _converted(text: str, content: str, path: PathLike) -> _Converted:
    """Convert a robot file's text. `content` is that text without its comments."""
    is_urdf = _root_of(content) == "robot"
    spec = _parsed(text, content, Path(path))
    cautions = list(_fluid_cautions(spec))
    loose = scenes.leave_out_loose_objects(spec)
    if loose:
        note(f"{path}: leaving out the loose objects {', '.join(loose)}.")
    if loose and spec.compiler.settotalmass > 0:
        cautions.append("With the loose objects left out, settotalmass is the robot's mass alone.")
    if scenes.could_collide(spec):
        note(f"{path}: contacts are off, so the robot passes through itself and its surroundings.")
    _remove_looks(spec)
    missing = _keep_needed_meshes(spec, Path(path).absolute().parent)
    if is_urdf:
        cautions += urdf.mend_inertias(spec)
        cautions += urdf.made_up_masses(spec, spec.compile())
    misfits = list(scenes.drop_misfit_keyframes(spec))
    names_other_files = re.search(r"\sfile\w*\s*=", content)
    if is_urdf or loose or misfits or names_other_files:
        return _Converted(_with_inertias_alone(spec), cautions + misfits, missing)
    return _Converted(text, [], missing)


def _is_in_a_run(path: Path) -> bool:
    return path.match(RUN_MODEL) and is_run_folder(path.parents[1])


def read_robot(path: PathLike) -> str:
    """Read a robot file as MJCF that ends with our remarks.

    One that an earlier release stored in a run folder has none, and stays as it is.
    """
    text = read_text(path)
    with errors_in(path):
        if remarks_in(text) is not None or _is_in_a_run(Path(path).absolute()):
            return text
        refuse_callback("passive")
        content = _COMMENT.sub("", text)
        with mujoco_errors(), mujoco_warnings() as warned:
            mjcf, cautions, missing_meshes = _converted(text, content, path)
    if missing_meshes:
        _warn_of_missing_meshes(missing_meshes, path)
    cautions += [f"MuJoCo warns: {warning.rstrip('.')}." for warning in warned]
    remarks = Remarks()
    if _root_of(content) == "robot":
        remarks = urdf.read_top_speeds(content)
    return with_remarks(mjcf, remarks._replace(cautions=(*cautions, *remarks.cautions)))
