"""Writes a flight as ArduPlane would have logged it, in the layouts of several releases."""

import struct
from pathlib import Path

import numpy as np

_PACKING = {"c": "h", "C": "H", "e": "i", "n": "4s", "N": "16s", "Z": "64s"}
_IMU = "GyrX,GyrY,GyrZ,AccX,AccY,AccZ"
_RCOU = ",".join(f"C{output}" for output in range(1, 15))
_COMMON = {
    "PARM": ("QNf", "TimeUS,Name,Value"),
    "MSG": ("QZ", "TimeUS,Message"),
    "PIDR": ("Qfffffffff", "TimeUS,Tar,Act,Err,P,I,D,FF,Dmod,SRate"),
    "RCOU": ("Q" + "H" * 14, f"TimeUS,{_RCOU}"),
}
LAYOUTS = {
    "4.0.9": {
        **_COMMON,
        "IMU": ("Qffffff", f"TimeUS,{_IMU}"),
        "IMU2": ("Qffffff", f"TimeUS,{_IMU}"),
        "ATT": ("QccC", "TimeUS,Roll,Pitch,Yaw"),
        "NKF1": ("Qffff", "TimeUS,VN,VE,VD,PD"),
        "ARSP": ("Qf", "TimeUS,Airspeed"),
        "CTUN": ("Qf", "TimeUS,Aspd"),
    },
    "4.6.2": {
        **_COMMON,
        "IMU": ("QBffffff", f"TimeUS,I,{_IMU}"),
        "ATT": ("Qfff", "TimeUS,Roll,Pitch,Yaw"),
        "XKF1": ("QBffff", "TimeUS,C,VN,VE,VD,PD"),
        "ARSP": ("QBf", "TimeUS,I,Airspeed"),
        "CTUN": ("Qf", "TimeUS,E2T"),
        "ATRP": ("QBfffff", "TimeUS,Axis,FF,P,I,D,TAU"),
    },
}
# Each output's SERVOn_FUNCTION, and what it makes of aileron, elevator and rudder.
MIXES = {
    "plain": {1: (4, [1, 0, 0]), 2: (19, [0, 1, 0]), 4: (21, [0, 0, 1]), 5: (4, [1, 0, 0])},
    "elevons": {1: (77, [-1, 1, 0]), 2: (78, [1, 1, 0]), 4: (21, [0, 0, 1])},
    "V-tail": {1: (4, [1, 0, 0]), 2: (79, [0, 1, 1]), 4: (80, [0, 1, -1])},
}
_TRIMS = {1: 1480, 2: 1530, 4: 1500, 5: 1510}
_REVERSED = (2, 5)


def _stacked(columns, names):
    return np.column_stack([columns[name] for name in names.split()])


def _servos(columns, mix):
    """The pulses of 14 outputs, and the parameters that explain them."""
    pulses = np.zeros((len(columns["time"]), 14))
    pulses[:, 2] = 1000 + 1000 * columns["throttle"]
    parameters = {f"SERVO{output}_FUNCTION": 0 for output in range(1, 15)}
    parameters |= {"SERVO3_FUNCTION": 70, "SERVO3_MIN": 1000, "SERVO3_MAX": 2000}
    for output, (function, weights) in MIXES[mix].items():
        throw = -400 if output in _REVERSED else 400
        moved = _stacked(columns, "aileron elevator rudder") @ weights
        pulses[:, output - 1] = _TRIMS[output] + throw * moved
        parameters[f"SERVO{output}_FUNCTION"] = function
        parameters[f"SERVO{output}_TRIM"] = _TRIMS[output]
        parameters[f"SERVO{output}_REVERSED"] = int(throw < 0)
    return pulses.round().astype(int).tolist(), parameters


def records_of(columns, version="4.6.2", mix="plain", vehicle="ArduPlane", **parameters):
    """(message, time in s, values by column), at the firmware's usual rates."""
    pulses, servos = _servos(columns, mix)
    imu = np.hstack(
        [
            np.radians(_stacked(columns, "roll_rate pitch_rate yaw_rate")),
            _stacked(columns, "accel_x accel_y accel_z"),
        ]
    )
    velocity = _stacked(columns, "velocity_north velocity_east velocity_down")
    records = [("PARM", 0, {"Name": n, "Value": v}) for n, v in (servos | parameters).items()]
    records.append(("MSG", 0, {"Message": "Throttle armed, at last"}))
    records.append(("MSG", 0, {"Message": f"{vehicle} V{version} (0123abcd)"}))
    for row, time in enumerate(columns["time"].tolist()):
        records.append(("IMU", time, dict(zip(_IMU.split(","), imu[row], strict=True))))
        # A second sensor, which reads 0.
        records.append(("IMU2", time, {}) if version < "4.1" else ("IMU", time, {"I": 1}))
        if row % 2 == 0:
            angles = {"Roll": columns["roll"][row], "Pitch": columns["pitch"][row]}
            records.append(("ATT", time, angles | {"Yaw": columns["yaw"][row] % 360}))
            motion = dict(zip(("VN", "VE", "VD"), velocity[row], strict=True))
            motion["PD"] = -columns["height"][row]
            records.append(("NKF1" if version < "4.1" else "XKF1", time, motion))
            records.append(("RCOU", time, dict(zip(_RCOU.split(","), pulses[row], strict=True))))
        if row % 5 == 0:
            records.append(("CTUN", time, {"E2T": 1.0}))
            if "airspeed" in columns:
                records.append(("ARSP", time, {"Airspeed": columns["airspeed"][row]}))
    return records


def _packing(letters):
    return struct.Struct("<" + "".join(_PACKING.get(letter, letter) for letter in letters))


def _packed(letter, value):
    if letter in "cCe":
        return round(100 * value)
    return value.encode() if isinstance(value, str) else value


def write_log(path, records, version="4.6.2"):
    """As text if the name ends in .log, and else binary."""
    layouts = {"FMT": ("BBnNZ", "Type,Length,Name,Format,Columns"), **LAYOUTS[version]}
    numbers = {name: 128 + index for index, name in enumerate(layouts)}
    packings = {name: _packing(letters) for name, (letters, _) in layouts.items()}
    rows = [("FMT", [numbers[n], 3 + packings[n].size, n, *layouts[n]]) for n in layouts]
    for name, time, values in records:
        columns = layouts[name][1].split(",")[1:]
        rows.append((name, [round(1e6 * (time + 30)), *(values.get(c, 0) for c in columns)]))
    if str(path).endswith(".log"):
        lines = (", ".join([name, *map(str, values)]) + "\r\n" for name, values in rows)
        Path(path).write_bytes("".join(lines).encode())
        return path
    with Path(path).open("wb") as file:
        for name, values in rows:
            file.write(bytes([0xA3, 0x95, numbers[name]]))
            file.write(packings[name].pack(*map(_packed, layouts[name][0], values)))
    return path
