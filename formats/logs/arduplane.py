"""From the messages of an ArduPlane log, 4.0 to 4.7, to signals on one clock."""

import re
from collections.abc import Mapping, Sequence

import numpy as np
from scipy.ndimage import median_filter
from scipy.spatial.transform import Rotation

from ...errors import GaingymError
from ...kernels.records import Array
from .dataflash import DataFlash, Message
from .flight_log import (
    GOOD_RATE,
    SLOWEST_RATE,
    FlightLog,
    Mask,
    Samples,
    airborne,
    thinning,
    usual_interval,
)
from .outputs import ServoOutputs
from .parameters import AUTOTUNE_COLUMNS, parameters_at

_GYRO = ("GyrX", "GyrY", "GyrZ")
_ACCELEROMETER = ("AccX", "AccY", "AccZ")
_ANGLES = ("Roll", "Pitch", "Yaw")
_MOTION = ("VN", "VE", "VD", "PD")
_OUTPUTS = {"RCOU": range(1, 15), "RCO2": range(15, 19), "RCO3": range(19, 33)}
_NEEDED_COLUMNS = {
    "IMU": (*_GYRO, *_ACCELEROMETER),
    "ATT": _ANGLES,
    "XKF1": _MOTION,
    "NKF1": _MOTION,
    "RCOU": ("C1",),
    "ARSP": ("Airspeed",),
    "CTUN": ("E2T",),
    "PARM": ("Name", "Value"),
    "MSG": ("Message",),
}
# The column that tells several sensors, or several estimators, apart.
_INSTANCE_COLUMNS = {"IMU": "I", "ARSP": "I", "XKF1": "C", "NKF1": "C"}
_OTHER_COLUMNS = {
    **{name: [column] for name, column in _INSTANCE_COLUMNS.items()},
    **{name: [f"C{output}" for output in outputs] for name, outputs in _OUTPUTS.items()},
    "ATRP": AUTOTUNE_COLUMNS,
}
# The columns to read, by message.
WANTED = {
    name: {"TimeUS", *_NEEDED_COLUMNS.get(name, ()), *_OTHER_COLUMNS.get(name, ())}
    for name in _NEEDED_COLUMNS | _OTHER_COLUMNS
}
# What each message is, and its bit of LOG_BITMASK with the name that ground stations give it.
_LOG_BITS = {
    "IMU": ("the gyros and accelerometers", 7, "IMU"),
    "RCOU": ("the servo outputs", 13, "RC Input-Output"),
    "ATT": ("the attitude", 0, "Fast Attitude"),
    "XKF1": ("the estimated velocity", 0, "Fast Attitude"),
}
_VEHICLE = re.compile(
    r"(?P<vehicle>ArduPlane|ArduCopter|ArduRover|ArduSub|Blimp|AntennaTracker)"
    r" V(?P<major>\d+)\.(?P<minor>\d+)"
)
_CLOCK_JUMP = 5.0  # s between a record and its neighbours, beyond which its time is damaged
_GAP = 3.5  # usual intervals between two records, beyond which nothing is interpolated
_SLOW_SIGNAL_GAP = 0.5  # s; attitude and speeds change little within this
_LARGEST_VALUE = 1e5  # of any signal; a larger one is damage
_NEIGHBOURHOOD = 5  # records, among which one's time is compared
_LEAST_AIRSPEED_RATIO = 0.8  # true over equivalent; one outside these two is damage
_MOST_AIRSPEED_RATIO = 2


def _banner(messages: Mapping[str, Message]) -> re.Match[str] | None:
    """The firmware's name and version, which need not be the first thing that it says."""
    for text in messages.get("MSG", {}).get("Message", ()):
        banner = _VEHICLE.match(text)
        if banner:
            return banner
    return None


def _check_vehicle(messages: Mapping[str, Message]) -> None:
    vehicle = "ArduPlane"
    banner = _banner(messages)
    if banner:
        vehicle = banner["vehicle"]
    elif "ATC_RAT_RLL_P" in messages.get("PARM", {}).get("Name", ()):
        vehicle = "ArduCopter"
    if vehicle != "ArduPlane":
        raise GaingymError(
            f"this is a log of {vehicle}. Only a fixed wing can be identified: give a log of "
            "ArduPlane"
        )


def _check_messages(messages: Mapping[str, Message]) -> None:
    if "PARM" not in messages:
        raise GaingymError(
            "the log has no parameters (PARM), so its outputs cannot be told apart. Give the whole "
            "log of ArduPlane 4.0 or later, as it came from the aircraft"
        )
    present = set(messages)
    if "NKF1" in messages:  # the older estimator serves as well
        present.add("XKF1")
    missing = [name for name in _LOG_BITS if name not in present]
    if not missing:
        return
    mask = int(parameters_at(messages, np.inf).get("LOG_BITMASK", 0))
    needs = []
    wanted_mask = mask
    for name in missing:
        meaning, bit, label = _LOG_BITS[name]
        needs.append(f"{name} ({meaning}), which needs bit {bit} ({label}) of LOG_BITMASK")
        wanted_mask |= 1 << bit
    remedy = f"Change LOG_BITMASK from {mask} to {wanted_mask}, and fly again"
    if wanted_mask == mask:
        remedy = "The log's LOG_BITMASK has that, so the log was cut short or filtered"
    raise GaingymError(f"the log has no {'; and no '.join(needs)}. {remedy}")


def _rows(message: Message, chosen: Mask | slice) -> Message:
    return {column: values[chosen] for column, values in message.items()}


def _in_order(message: Message, name: str, instance: float = 0) -> Message:
    """One sensor's records, without those whose time is damaged."""
    if _INSTANCE_COLUMNS.get(name) in message:
        message = _rows(message, message[_INSTANCE_COLUMNS[name]] == instance)
    time = message["time"]
    neighbours_time = median_filter(time, _NEIGHBOURHOOD, mode="mirror")
    message = _rows(message, np.abs(time - neighbours_time) < _CLOCK_JUMP)
    time = message["time"]
    latest_before = np.maximum.accumulate(np.concatenate([[-np.inf], time]))[:-1]
    if np.any(time < latest_before - 2 * _CLOCK_JUMP):
        raise GaingymError(
            "the log's clock runs backwards, as when two logs are joined. Give one of them"
        )
    return _rows(message, time > latest_before)


def _values(message: Message, columns: Sequence[str]) -> Array:
    """Some columns side by side, with NaN for a damaged value."""
    values = np.column_stack([message[column] for column in columns]).astype(float)
    values[~(np.abs(values) < _LARGEST_VALUE)] = np.nan
    return values


def _resampled(time: Array, logged: Array, values: Array, bridged: float = 0.0) -> Array:
    """Columns of `values`, from the times at which they were `logged` to other times.

    They are NaN in a gap, unless it is no longer than `bridged` (s).
    """
    if len(logged) < 2:
        return np.full((len(time), values.shape[1]), np.nan)
    result = np.column_stack(
        [np.interp(time, logged, column, left=np.nan, right=np.nan) for column in values.T]
    )
    following = np.clip(np.searchsorted(logged, time), 1, len(logged) - 1)
    gaps = logged[following] - logged[following - 1]
    result[gaps > max(_GAP * usual_interval(logged), bridged)] = np.nan
    return result


def _slow_signals(time: Array, message: Message, columns: Sequence[str]) -> Array:
    return _resampled(time, message["time"], _values(message, columns), _SLOW_SIGNAL_GAP)


def _check_rate(time: Array, name: str) -> None:
    if len(time) < 2:
        raise GaingymError("the log is too short: it ends as it begins. Give the log of a flight")
    rate = 1 / usual_interval(time)
    if rate < SLOWEST_RATE:
        raise GaingymError(
            f"{name} is logged at {rate:.1f} Hz, and a fit needs 10 Hz or more. Set bit 0 (Fast "
            "Attitude) of LOG_BITMASK, set LOG_FILE_RATEMAX to 0, and fly again"
        )


def _attitude(time: Array, messages: Mapping[str, Message]) -> Array:
    message = _in_order(messages["ATT"], "ATT")
    angles = np.radians(_values(message, _ANGLES))
    known = np.isfinite(angles).all(axis=1)
    unwrapped = np.unwrap(angles[known], axis=0)
    return _resampled(time, message["time"][known], unwrapped, _SLOW_SIGNAL_GAP)


def _motion(time: Array, messages: Mapping[str, Message]) -> Array:
    """Velocity and depth, from the estimator that was in use."""
    uses_ekf2 = parameters_at(messages, np.inf).get("AHRS_EKF_TYPE") == 2
    preferred = ("NKF1", "XKF1") if uses_ekf2 else ("XKF1", "NKF1")
    name = next(name for name in preferred if name in messages)
    return _slow_signals(time, _in_order(messages[name], name), _MOTION)


def _pitot(time: Array, messages: Mapping[str, Message], parameters: Mapping[str, float]) -> Array:
    if "ARSP" not in messages:
        return np.full(len(time), np.nan)
    message = _in_order(messages["ARSP"], "ARSP", parameters.get("ARSPD_PRIMARY", 0))
    return _slow_signals(time, message, ["Airspeed"])[:, 0]


def _pulses(time: Array, messages: Mapping[str, Message]) -> dict[int, Array]:
    """The pulses of each output in µs. One that is switched off logs 0, which is no position."""
    pulses = {}
    for name in _OUTPUTS.keys() & messages.keys():
        message = _in_order(messages[name], name)
        for output in _OUTPUTS[name]:
            if np.any(message.get(f"C{output}", 0)):
                logged = _values(message, [f"C{output}"])
                logged[logged == 0] = np.nan
                pulses[output] = _resampled(time, message["time"], logged)[:, 0]
    return pulses


def _board_to_body(parameters: Mapping[str, float]) -> Array:
    """The rotation from the IMU's axes. AHRS_TRIM is their attitude in level flight."""
    trim = [parameters.get("AHRS_TRIM_X", 0.0), parameters.get("AHRS_TRIM_Y", 0.0)]
    return np.asarray(Rotation.from_euler("xy", trim).as_matrix())


def _true_over_equivalent(messages: Mapping[str, Message]) -> float | None:
    """The usual ratio of true to equivalent airspeed, if it was logged."""
    ratios = messages.get("CTUN", {}).get("E2T", np.empty(0))
    plausible = ratios[(ratios > _LEAST_AIRSPEED_RATIO) & (ratios < _MOST_AIRSPEED_RATIO)]
    if not len(plausible):
        return None
    return float(np.median(plausible))


def _cautions(log: DataFlash, output_times: Array, reconfigured_seconds: float) -> tuple[str, ...]:
    cautions = []
    banner = _banner(log.messages)
    if banner and (int(banner["major"]), int(banner["minor"])) < (4, 5):
        cautions.append(
            f"The log is of {banner[0]}, but task.toml flies 4.5 and later, which holds speed and "
            "height differently. Update the firmware before you fly the tuned gains."
        )
    if log.damaged:
        cautions.append(f"Damaged records were skipped, in {log.damaged:,} places.")
    intervals = np.diff(output_times)
    output_rate = 1 / np.mean(intervals[intervals < _SLOW_SIGNAL_GAP])
    if output_rate < GOOD_RATE:
        cautions.append(
            f"The log has only {output_rate:.0f} servo outputs (RCOU) a second, which can move the "
            "responses by 20 %. Set bit 0 of LOG_BITMASK, or use a faster card."
        )
    if reconfigured_seconds >= 1:
        cautions.append(
            f"{reconfigured_seconds:.0f} s with flaps moved or lift motors running were left out."
        )
    if "ATRP" in log.messages:
        cautions.append(
            "AUTOTUNE ran in this log. Its gains are in autopilot.param only if it saved them, or "
            "was still running when the flight ended."
        )
    return tuple(cautions)


def flight_log_of(log: DataFlash) -> FlightLog:
    """Check a log's messages, and bring their signals onto the gyro's clock."""
    messages = {
        name: {**message, "time": message["TimeUS"] / 1e6}
        for name, message in log.messages.items()
        if message.keys() >= {"TimeUS", *_NEEDED_COLUMNS.get(name, ())}
    }
    _check_vehicle(messages)
    _check_messages(messages)
    imu = _in_order(messages["IMU"], "IMU")
    _check_rate(imu["time"], "IMU")
    output_times = _in_order(messages["RCOU"], "RCOU")["time"]
    _check_rate(output_times, "RCOU")
    imu = _rows(imu, thinning(imu["time"]))
    time = imu["time"]

    motion = _motion(time, messages)
    velocity = motion[:, :3]
    height = -motion[:, 3]
    in_flight = airborne(velocity, height)
    parameters = parameters_at(messages, time[in_flight][-1])
    outputs = ServoOutputs(_pulses(time, messages), parameters)
    surfaces = outputs.surfaces()
    reconfigured = outputs.reconfigured(in_flight)
    surfaces[reconfigured] = np.nan
    to_body = _board_to_body(parameters)
    samples = Samples(
        time=time,
        rates=_values(imu, _GYRO) @ to_body.T,
        specific_force=_values(imu, _ACCELEROMETER) @ to_body.T,
        attitude=_attitude(time, messages),
        velocity=velocity,
        height=height,
        pitot=_pitot(time, messages, parameters),
        surfaces=surfaces,
        throttle=outputs.throttle(),
    )
    reconfigured_seconds = np.sum(reconfigured & in_flight) * samples.interval
    cautions = _cautions(log, output_times, reconfigured_seconds)
    return FlightLog(samples, _true_over_equivalent(messages), parameters, cautions)
