"""The two arms as MuJoCo models, built from the published tables alone."""

import mujoco

from gaingym.plants.catalogue import plant_data


def words(values):
    return " ".join(map(repr, map(float, values)))


def _model(bodies):
    # Some published inertias break the triangle inequality, so they are set after compiling.
    option = '<option gravity="0 0 -9.81"><flag contact="disable"/></option>'
    return mujoco.MjModel.from_xml_string(
        f"<mujoco>{option}<worldbody>{bodies}</worldbody></mujoco>"
    )


def _mass(name, mass, position):
    inertial = f'<inertial pos="0 0 0" mass="{mass + 1e-12}" diaginertia="1e-12 1e-12 1e-12"/>'
    return f'<body name="{name}" pos="{words(position)}">{inertial}</body>'


def _with_inertias(model, inertias):
    for link, inertia in enumerate(inertias):
        model.body(f"link{link}").inertia = inertia
    mujoco.mj_setConst(model, mujoco.MjData(model))
    return model


def two_link_model(payload=0.0):
    data = plant_data("two-link-arm")["physics"]
    bodies = _mass("payload", payload, (0, 0, -data["length"][1]))
    for link in (1, 0):
        armature = (data["gear_ratio"] ** 2 + 1 - link) * data["rotor_inertia"]
        own = _mass(f"link{link}", data["mass"][link], (0, 0, -data["centre_of_mass"][link]))
        joint = f'<joint axis="0 -1 0" armature="{armature}"/>'
        bodies = f'<body pos="0 0 {-link * data["length"][0]}">{joint}{own}{bodies}</body>'
    about_centre = (
        i - m * r**2
        for i, m, r in zip(data["inertia"], data["mass"], data["centre_of_mass"], strict=True)
    )
    return _with_inertias(_model(bodies), about_centre)


def puma_model(payload=0.0):
    data = plant_data("puma560")["physics"]
    bodies = _mass("payload", payload, data["grip"])
    for link in reversed(range(6)):
        own = _mass(f"link{link}", data["mass"][link], data["centre_of_mass"][link])
        a, d, alpha, gear = (data[name][link] for name in ("a", "d", "alpha", "gear"))
        frame = f'<body pos="{a} 0 {d}" euler="{alpha} 0 0">{own}{bodies}</body>'
        armature = gear**2 * data["motor_inertia"][link]
        bodies = f'<body><joint axis="0 0 1" armature="{armature}"/>{frame}</body>'
    return _with_inertias(_model(bodies), data["inertia"])
