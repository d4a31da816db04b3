"""Seeded small robots, with whatever MuJoCo lets act on a joint."""

from typing import NamedTuple

import numpy as np
from mujoco_arms import words

# With the force at the joint per unit of control.
ACTUATORS = {
    '<motor {on} gear="-3" ctrlrange="-1 0.7"/>': -3.0,
    '<motor {on} gear="2" forcerange="-1 2" damping="0.02" armature="0.004"/>': 2.0,
    '<general {on} gainprm="4" biastype="affine" ctrlrange="-1 1" forcerange="-3 9"/>': 4.0,
    '<motor {on} ctrlrange="-0.5 0.5" forcerange="-2 2"/>': 1.0,
}
# Each must be named, by these words, in a warning or a refusal.
NOT_HONOURED = {
    '<motor {on} forcerange="-1 1" delay="0.01" nsample="6"/>': "delay of 0.01 s",
    '<general {on} forcerange="-1 1" dyntype="filter" dynprm="0.03"/>': "lag of 0.03 s",
    '<damper {on} kv="1" ctrlrange="0 1" forcerange="-1 1"/>': "dynamics are left out",
    '<general {on} biastype="affine" biasprm="0.3" forcerange="-1 1"/>': "dynamics are left out",
    '<motor site="tip" gear="0 0 1 0 0 0" ctrlrange="-1 1"/>': "no force is given",
}
JOINTS = (
    'stiffness="1.5 0.4" springref="0.2"',
    'frictionloss="0.05"',
    'range="-0.5 0.6" margin="0.02" solreflimit="0.03 0.9"',
    'ref="0.3"',
    'actuatorgravcomp="true"',
    'actuatorfrcrange="-1.2 1.5"',
)
OPTIONS = (
    'gravity="1 -2 -6"',
    'density="900" viscosity="0.01" wind="0.3 0 0"',
    'actuatorgroupdisable="2"',
)
FLAGS = (
    *(f'{flag}="disable"' for flag in ("clampctrl", "gravity", "limit", "spring", "eulerdamp")),
    'diagexact="enable"',
)
INTEGRATORS = ("Euler", "RK4", "implicit", "implicitfast", "discrete")
COMPILER = ('boundmass="0.15" boundinertia="0.001"', 'settotalmass="0.8"')
TENDONS = (
    '<fixed stiffness="2" damping="0.05" frictionloss="0.02" armature="0.003" range="-0.4 0.4">'
    '<joint joint="j0" coef="0.7"/></fixed>',
    '<spatial stiffness="6"><site site="hook"/><geom geom="drum"/><site site="tip"/></spatial>',
)
# Passive, and hung on the last link: with the constraint that ties each.
FOLLOWERS = (
    ('<joint name="tail" axis="0 1 0" stiffness="1" damping="0.02"/>', ""),
    ('<joint name="tail" type="ball" stiffness="1" damping="0.02"/>', ""),
    ('<joint name="tail" axis="1 0 0"/>', '<joint joint1="tail" joint2="j0" polycoef="0 .5 .2"/>'),
    ('<joint name="tail" axis="1 0 0"/>', '<joint joint1="j0" joint2="tail" polycoef="0 2"/>'),
    ('<joint name="tail" axis="1 0 0"/>', '<tendon tendon1="one" tendon2="other"/>'),
)
_TIED_TENDONS = (
    '<fixed name="one"><joint joint="tail" coef="1"/></fixed>'
    '<fixed name="other"><joint joint="j0" coef="-0.8"/></fixed>'
)


class RandomRobot(NamedTuple):
    mjcf: str  # it may include empty.xml. Its first actuators drive its first joints, in order
    gains: list[float]  # of those actuators
    must_name: list[str]


def random_robot(seed):
    random = np.random.default_rng(seed)

    def some(choices, chance=0.4):
        return " ".join(choice for choice in choices if random.random() < chance)

    def one(choices):
        return list(choices)[random.integers(len(choices))]

    def link(joint, inside):
        body = f'pos="{words(random.uniform(-0.1, 0.1, 3))}" gravcomp="{one((0, 0.6, 1))}"'
        fluid = some(['fluidshape="ellipsoid"'])
        shape = f'<geom type="capsule" fromto="0 0 0 0.15 0 0.03" size="0.02" mass="0.3" {fluid}/>'
        return f"<body {body}>{joint}{shape}{inside}</body>"

    count = int(random.integers(1, 4))
    bodies, equality, must_name = '<site name="tip" pos="0.15 0 0"/>', "", []
    if random.random() < 0.6:
        joint, equality = one(FOLLOWERS)
        bodies += link(joint, "")
    for i in reversed(range(count)):
        kind = f'type="{one(("hinge", "hinge", "slide"))}" axis="{words(random.normal(size=3))}"'
        more = some(JOINTS)
        if random.random() < 0.03 and "stiffness" in more:
            more += ' springyield="0.01"'
            must_name.append("springyield")
        bodies = link(f'<joint name="j{i}" {kind} damping="0.1" armature="0.02" {more}/>', bodies)
    if random.random() < 0.3:
        bodies += '<body name="loose" pos="2 0 0"><freejoint/><geom size="0.01" mass="0.2"/></body>'
    chosen = [one(ACTUATORS) for _ in range(count)]
    actuators = "".join(each.format(on=f'joint="j{i}"') for i, each in enumerate(chosen))
    options = some(OPTIONS)
    if "groupdisable" in options:
        actuators += '<motor joint="j0" ctrlrange="-9 9" group="2" damping="0.03"/>'
    if random.random() < 0.2:
        extra = one(NOT_HONOURED)
        actuators += extra.format(on='joint="j0"')
        must_name.append(NOT_HONOURED[extra])
    flags = some(FLAGS, 0.2)
    if "clampctrl" in flags:
        actuators = actuators.replace('0.7"/>', '0.7" forcerange="-2 1"/>')
    world = '<site name="hook" pos="0 0 0.6"/><geom name="drum" size="0.04" pos="0.02 0 0.4"/>'
    tendons = some(TENDONS) + (_TIED_TENDONS if "tendon" in equality else "")
    compiler = some(COMPILER, 0.2)
    if "settotalmass" in compiler and "freejoint" in bodies:
        must_name.append("settotalmass")
    parts = (
        some(['<include file="empty.xml"/>']),
        f'<compiler angle="radian" {compiler}/>',
        f'<option integrator="{one(INTEGRATORS)}" {options}><flag {flags}/></option>',
        f"<worldbody>{world}{bodies}</worldbody>",
        f"<tendon>{tendons}</tendon><equality>{equality}</equality>",
        f"<actuator>{actuators}</actuator>",
    )
    gains = [ACTUATORS[each] for each in chosen]
    return RandomRobot(f"<mujoco>{''.join(parts)}</mujoco>", gains, must_name)
