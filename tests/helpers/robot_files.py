"""Small robot files, and the two built-in arms as MJCF from their published tables."""

import struct

import numpy as np
from mujoco_arms import words

from gaingym.plants.catalogue import plant_data

ARM = """<mujoco>
  <compiler angle="radian"/>
  <worldbody>
    <body name="upper">
      <joint name="Shoulder" axis="0 1 0" range="-1 2" damping="0.2" armature="0.02"/>
      <geom type="capsule" fromto="0 0 0 0.3 0 0" size="0.02" mass="1"/>
      <body name="lower" pos="0.3 0 0">
        <joint name="elbow-1" axis="0 1 0" range="0.2 0.9" damping="0.1" armature="0.01"/>
        <geom type="capsule" fromto="0 0 0 0.2 0 0" size="0.02" mass="0.5"/>
        <body name="hand" pos="0.2 0 0"/>
      </body>
    </body>
  </worldbody>
  <actuator>
    <motor joint="Shoulder" gear="-10" ctrlrange="-2 1.5"/>
    <position joint="elbow-1" kp="500" gear="2" ctrlrange="-1 1" forcerange="-4 4"/>
  </actuator>
</mujoco>
"""

_LINK = """<link name="{name}">
  <inertial><origin xyz="0.1 0 0"/><mass value="1"/>
    <inertia ixx="0.01" iyy="0.02" izz="{izz}" ixy="0" ixz="0" iyz="0"/></inertial>
  <collision><geometry><mesh filename="package://bot/meshes/part.stl"/></geometry></collision>
</link>"""


def urdf(izz=0.02, effort=30):
    return f"""<?xml version="1.0"?>
<robot name="bot">
  <link name="base"/>{_LINK.format(name="arm", izz=izz)}{_LINK.format(name="ram", izz=0.02)}
  <link name="tool"/>
  <joint name="turn" type="continuous"><parent link="base"/><child link="arm"/>
    <axis xyz="0 0 1"/><limit effort="{effort}" velocity="3"/></joint>
  <joint name="reach" type="prismatic"><parent link="arm"/><child link="ram"/>
    <axis xyz="1 0 0"/><limit effort="40" lower="0" upper="0.3" velocity="1"/></joint>
  <joint name="flange" type="fixed"><parent link="ram"/><child link="tool"/>
    <origin xyz="0.2 0 0"/></joint>
</robot>"""


def tetrahedron(edge=0.2):
    """As binary STL. Its volume is edge³ / 6."""
    corners = np.vstack([np.zeros(3), edge * np.eye(3)])
    faces = ([0, 2, 1], [0, 1, 3], [0, 3, 2], [1, 2, 3])
    rows = (struct.pack("<12fH", 0, 0, 0, *corners[face].ravel(), 0) for face in faces)
    return bytes(80) + struct.pack("<I", 4) + b"".join(rows)


def _inertial(mass, centre, inertia):
    return f'<inertial pos="{words(centre)}" mass="{mass}" diaginertia="{words(inertia)}"/>'


def _file(bodies, hardware, more=""):
    limits = np.broadcast_to(hardware["highest"], len(hardware["axes"]))
    motors = "".join(
        f'<motor joint="{name}" gear="{limit}" ctrlrange="-1 1"/>'
        for name, limit in zip(hardware["axes"], limits, strict=True)
    )
    option = '<option integrator="RK4" timestep="0.00125"/>'
    world = f"<worldbody>{bodies}</worldbody>"
    return f"<mujoco>{option}{world}{more}<actuator>{motors}</actuator></mujoco>"


def _smooth_friction(joint, curve, speeds, inertia):
    """MuJoCo's dry friction is viscous up to its limit, so a few of them make any such curve."""
    slopes = np.diff(curve(np.array([0, *speeds]))) / np.diff([0, *speeds])
    softness = 1e-4  # so little that it adds no inertia
    return "".join(
        f'<fixed frictionloss="{slope * speed}" solimpfriction="{softness} {softness} 1" '
        f'solreffriction="0 {-slope / inertia}"><joint joint="{joint}" coef="1"/></fixed>'
        for slope, speed in zip(-np.diff(slopes, append=0), speeds, strict=True)
    )


def two_link_arm(inertias):
    """`inertias` are those that each joint feels at q = 0, by which MuJoCo scales friction."""
    data, hardware = plant_data("two-link-arm").values()
    bodies, tendons = f'<body name="tip" pos="0 0 {-data["length"][1]}"/>', ""
    for link, name in reversed(list(enumerate(hardware["axes"]))):
        mass, centre = data["mass"][link], data["centre_of_mass"][link]
        inertia = [data["inertia"][link] - mass * centre**2] * 3
        armature = 0 if link else data["gear_ratio"] ** 2 * data["rotor_inertia"]
        damping = data["viscous"][link]
        joint = f'<joint name="{name}" axis="0 -1 0" armature="{armature}" damping="{damping}"/>'
        own = _inertial(mass, (0, 0, -centre), inertia)
        bodies = f'<body pos="0 0 {-link * data["length"][0]}">{joint}{own}{bodies}</body>'
        tendons += _smooth_friction(
            name,
            lambda speed, size=data["coulomb"][link]: size * np.arctan(100 * speed),
            np.geomspace(0.003, 2, 14),
            inertias[link],
        )
    rotor = f'<joint joint="shoulder" coef="1"/><joint joint="elbow" coef="{-data["gear_ratio"]}"/>'
    tendons += f'<fixed armature="{data["rotor_inertia"]}">{rotor}</fixed>'
    return _file(bodies, hardware, f"<tendon>{tendons}</tendon>")


def puma560(inertias):
    data, hardware = plant_data("puma560").values()
    # MuJoCo refuses two of the published inertias. These give the same M: the first link only
    # turns about y, and inertia across the third joint's axis may sit on either side of it.
    moments = np.array(data["inertia"])
    moments[:3] += [[0.35, 0, 0.35], [-0.005, -0.005, 0], [0.005, 0, 0.005]]
    bodies, tendons = f'<body name="grip" pos="{words(data["grip"])}"/>', ""
    for link, name in reversed(list(enumerate(hardware["axes"]))):
        a, d, alpha, gear = (data[key][link] for key in ("a", "d", "alpha", "gear"))
        own = _inertial(data["mass"][link] or 1e-6, data["centre_of_mass"][link], moments[link])
        frame = f'<body pos="{a} 0 {d}" euler="{alpha} 0 0">{own}{bodies}</body>'
        armature, damping = (
            gear**2 * data[key][link] for key in ("motor_inertia", "motor_viscous")
        )
        bodies = (
            f'<body><joint name="{name}" armature="{armature}" damping="{damping}"/>{frame}</body>'
        )
        # Friction differs with the direction: half the difference is a steady force.
        ahead, back = np.abs(gear * np.array(data["motor_coulomb"][link]))
        tendons += _smooth_friction(
            name,
            lambda speed, size=(ahead + back) / 2: size * np.tanh(speed / data["coulomb_speed"]),
            np.geomspace(0.012, 0.2, 9),
            inertias[link],
        )
        far = -np.sign(ahead - back) * 1e6
        spring = f'stiffness="{abs(ahead - back) / 2e6}" springlength="{far}"'
        tendons += f'<fixed {spring}><joint joint="{name}" coef="1"/></fixed>'
    return _file(bodies, hardware, f"<tendon>{tendons}</tendon>")


def boom(
    joint="", actuator='<motor joint="lift" ctrlrange="-40 40"/>', head="", body="", beside=""
):
    """Holding it level takes 14.7 N m."""
    return f"""<mujoco>{head}<worldbody>
  <body name="boom" {body}>
    <joint name="lift" axis="0 1 0" damping="0.5" armature="0.05" {joint}/>
    <geom type="capsule" fromto="0 0 0 0.6 0 0" size="0.03" mass="5"/>
  </body>{beside}
</worldbody><actuator>{actuator}</actuator></mujoco>"""


BOOM = boom()
FOUR_BAR = """<mujoco>
  <default><joint axis="0 1 0"/><geom type="capsule" size="0.02" mass="1"/></default>
  <worldbody>
    <body name="crank"><joint name="crank" armature="0.01"/><geom fromto="0 0 0 0 0 -.3"/>
      <body name="coupler" pos="0 0 -.3"><joint/><geom fromto="0 0 0 .3 0 0"/></body>
    </body>
    <body name="rocker" pos=".3 0 0"><joint name="rocker"/><geom fromto="0 0 0 0 0 -.3"/></body>
  </worldbody>
  <equality><connect name="pin" body1="coupler" body2="rocker" anchor=".3 0 0"/></equality>
  <actuator><motor joint="crank" ctrlrange="-20 20"/></actuator>
</mujoco>"""
# Of a desk arm's links: mass, centre of mass, moment of inertia, and the joint's place and axis.
DESK_ARM = {
    "turret": (0.1, "0 0 0.02", 8e-5, "0 0 0.06", "0 0 1"),
    "upper": (0.1, "0 0 0.07", 1.5e-4, "0.03 0 0.05", "0 1 0"),
    "fore": (0.1, "0.08 0 0", 1.5e-4, "0.03 0 0.11", "0 1 0"),
    "wrist": (0.08, "0.03 0 0", 3e-5, "0.135 0 0", "0 1 0"),
    "hand": (0.09, "0.02 0 0", 3e-5, "0.06 0 0", "1 0 0"),
    "jaw": (0.012, "0.03 0 0", 4e-6, "0.025 0 0.02", "0 -1 0"),
}


def chain_urdf(links):
    """A serial arm, from a table like DESK_ARM."""
    parts = ['<link name="base"/>']
    for parent, (name, row) in zip(["base", *links], links.items(), strict=False):
        mass, centre, moment, place, axis = row
        parts.append(f"""<link name="{name}"><inertial><origin xyz="{centre}"/>
  <mass value="{mass}"/>
  <inertia ixx="{moment}" iyy="{moment}" izz="{moment}" ixy="0" ixz="0" iyz="0"/></inertial></link>
<joint name="{name}" type="revolute"><parent link="{parent}"/><child link="{name}"/>
  <origin xyz="{place}"/><axis xyz="{axis}"/>
  <limit lower="-1.7" upper="1.7" effort="10" velocity="2"/></joint>""")
    return f'<robot name="chain">{"".join(parts)}</robot>'
