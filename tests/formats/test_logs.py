"""Reading flight logs. The fit has its own tests."""

import gzip
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from log_files import LAYOUTS, MIXES, records_of, write_log
from own_flights import write_table
from pymavlink import DFReader
from support import DATA

from gaingym import GaingymError
from gaingym.formats.ardupilot.parameters import read_parameters
from gaingym.formats.logs import blocks
from gaingym.formats.logs.arduplane import WANTED
from gaingym.formats.logs.dataflash import read_binary_log
from gaingym.formats.logs.parameters import shareable
from gaingym.formats.logs.reading import read_log
from gaingym.formats.tasks import load_task

FIRMWARE_LOG = gzip.decompress((DATA / "logs/sticks-elevons.bin.gz").read_bytes())
START = FIRMWARE_LOG[:120_000]  # its formats, its parameters and two seconds of records


def waves(seconds=10, rate=50):
    """Slow signals, each unlike the others. The yaw passes north, and the flight ends at 8 s."""
    time = np.arange(seconds * rate + 1) / rate
    sizes = {
        **dict.fromkeys(("roll_rate", "pitch_rate", "yaw_rate", "roll", "pitch", "yaw"), 20),
        **dict.fromkeys(("accel_x", "accel_y", "accel_z", "velocity_east", "velocity_down"), 3),
        **dict.fromkeys(("aileron", "elevator", "rudder"), 0.4),
    }
    columns = {name: size * np.sin(time + i) for i, (name, size) in enumerate(sizes.items())}
    return {
        "time": time,
        **columns,
        "velocity_north": 18 + np.cos(time),
        "height": 55 - 5 * time,
        "airspeed": 17 + np.sin(time),
        "throttle": 0.5 + 0.3 * np.cos(time),
    }


def read_written(records, name="flight.bin"):
    return read_log(write_log(name, records))


def assert_holds(samples, columns):
    def stacked(names):
        return np.column_stack([columns[name] for name in names.split()])

    turn = samples.attitude - np.radians(stacked("roll pitch yaw"))
    pairs = [
        (np.degrees(samples.rates), stacked("roll_rate pitch_rate yaw_rate")),
        (samples.specific_force, stacked("accel_x accel_y accel_z")),
        (np.cos(turn / 2) ** 2 * 1000, 1000),  # the same, but for whole turns
        (samples.velocity, stacked("velocity_north velocity_east velocity_down")),
        (samples.height, columns["height"]),
        (samples.pitot, columns.get("airspeed", np.nan)),
        (samples.surfaces, stacked("aileron elevator rudder")),
        (samples.throttle, columns["throttle"]),
    ]
    for found, written in pairs:
        np.testing.assert_allclose(found, written, atol=0.003)


@pytest.mark.parametrize("source", ["firmware", "4.0.9"])
def test_the_binary_reader_agrees_with_pymavlink(source):
    path = Path("flight.bin")
    if source == "firmware":
        path.write_bytes(FIRMWARE_LOG[:400_000])
    else:
        write_log(path, records_of(waves(), source), source)
    theirs = {}
    with DFReader.DFReader_binary(str(path)) as reader:
        while record := reader.recv_match(type=[*WANTED], strict=True):
            theirs.setdefault(record.get_type(), []).append(record)
    ours = read_binary_log(iter([path.read_bytes()]), WANTED).messages
    assert ours.keys() == theirs.keys() >= {"IMU", "ATT", "RCOU", "PARM", "MSG"}
    for name, message in ours.items():
        for column, values in message.items():
            assert values.tolist() == pytest.approx([getattr(r, column) for r in theirs[name]])


def imu_times(*parts):
    return read_binary_log(iter(parts), WANTED).messages["IMU"]["TimeUS"].tolist()


@given(st.integers(100_000, len(START)), st.integers(200, 5000))
@settings(max_examples=25)
def test_a_log_cut_anywhere_and_read_in_any_blocks_gives_its_whole_records(end, size):
    data = START[:end]
    found = imu_times(*(data[first : first + size] for first in range(0, end, size)))
    assert found == imu_times(data) == imu_times(START)[: len(found)]
    assert len(found) >= len(imu_times(START[: end - 300]))


@given(st.integers(90_000, 110_000), st.binary(min_size=1, max_size=40), st.booleans())
@settings(max_examples=25)
def test_damage_loses_only_the_records_beside_it(place, junk, like_a_record):
    junk = b"\xa3\x95" * like_a_record + junk
    whole = imu_times(START)
    assert len({*whole} - {*imu_times(START[:place] + junk + START[place:])}) <= 2


@pytest.mark.parametrize("ending", [".bin", ".log"])
@pytest.mark.parametrize("version", LAYOUTS)
@pytest.mark.parametrize("mix", MIXES)
def test_every_release_form_and_mixer_gives_the_flight_that_was_logged(version, ending, mix):
    log = read_log(write_log(f"flight{ending}", records_of(waves(), version, mix), version))
    assert_holds(log.samples, waves())
    assert log.true_over_equivalent == (None if version < "4.1" else 1)
    assert ("ArduPlane V4.0" in "".join(log.cautions)) == (version < "4.1")


def test_a_log_without_a_pitot_has_no_airspeed():
    columns = waves()
    del columns["airspeed"]
    assert_holds(read_written(records_of(columns)).samples, columns)


def test_a_fast_log_is_thinned_to_50_hz():
    assert_holds(read_written(records_of(waves(rate=200))).samples, waves())
    assert_holds(read_log(write_table("fast.csv", waves(rate=200))).samples, waves())


def test_a_board_that_is_pitched_up_is_turned_level():
    columns = waves()
    columns["accel_x"][:] = 9.8 * np.sin(0.06)
    columns["accel_y"][:] = 0
    columns["accel_z"][:] = -9.8 * np.cos(0.06)
    force = read_written(records_of(columns, AHRS_TRIM_Y=0.06)).samples.specific_force
    assert force[0] == pytest.approx([0, 0, -9.8], abs=1e-5)


def test_nothing_is_made_up_across_a_gap_or_from_a_damaged_time():
    records = [r for r in records_of(waves()) if not (r[0] == "RCOU" and 3 < r[1] < 4)]
    records.insert(900, ("IMU", 1e7, {}))
    samples = read_written(records).samples
    lost = samples.time[~samples.complete] - 30
    assert (lost.min(), lost.max()) == pytest.approx((3, 4), abs=0.05)
    assert len(samples.time) == len(waves()["time"])


@pytest.mark.parametrize(("function", "resting"), [(2, 1500), (33, 1100)])
def test_flight_with_flaps_or_lift_motors_is_left_out(function, resting):
    records = records_of(waves(), SERVO7_FUNCTION=function)
    for name, time, values in records:
        if name == "RCOU":
            values["C7"] = resting + 300 * (time < 2)
    log = read_written(records)
    assert (log.samples.time[~log.samples.complete] - 30).max() == pytest.approx(2, abs=0.05)
    assert "2 s with flaps" in log.cautions[0]


def test_parameters_are_those_last_flown_and_not_those_set_after_landing():
    records = records_of(waves(), RLL_RATE_P=0.08)
    records.append(("PARM", 5, {"Name": "RLL_RATE_P", "Value": 0.11}))
    records.append(("PARM", 9, {"Name": "RLL_RATE_P", "Value": 0.5}))
    assert read_written(records).parameters["RLL_RATE_P"] == 0.11


@pytest.mark.parametrize(("until", "flown"), [(5, 0.345), (10, 0.6)])
def test_the_gains_of_autotune_count_only_while_it_runs(until, flown):
    records = records_of(waves(), RLL_RATE_FF=0.3, PTCH_RATE_FF=0.345)
    records += [("ATRP", t, {"Axis": 1, "FF": 0.6, "TAU": 0.5}) for t in np.arange(2, until, 0.04)]
    log = read_written(records)
    assert (log.parameters["RLL_RATE_FF"], log.parameters["PTCH_RATE_FF"]) == (0.3, flown)
    assert "AUTOTUNE" in log.cautions[0]


def test_the_shareable_parameters_fly_as_the_whole_dump_does():
    dump = dict(read_log(DATA / "logs/sticks-elevons.bin.gz").parameters)
    dump |= {"INS_GYRO_FILTER": 10, "SERVO2_MAX": 2000, "ARSPD_TYPE": 0, "TECS_SINK_MAX": 4}
    flown = []
    for parameters in (dump, shareable(dump)):
        Path("p.param").write_text("".join(f"{n},{v}\n" for n, v in parameters.items()))
        read = read_parameters("p.param", load_task("arduplane").vehicle.settings)
        flown.append((read.settings, read.cautions))
    assert flown[0] == flown[1]
    assert len(shareable(dump)) < len(dump) / 4


def without(*names):
    return [record for record in records_of(waves(), LOG_BITMASK=1029) if record[0] not in names]


@pytest.mark.parametrize(
    ("records", "cause"),
    [
        (without("IMU"), r"no IMU .* bit 7 .* from 1029 to 1157"),
        (without("IMU", "RCOU"), r"bit 7 .* no RCOU .* bit 13 .* from 1029 to 9349"),
        (without("XKF1"), r"no XKF1 .* bit 0 .* cut short or filtered"),
        (without("PARM"), "no parameters"),
        (records_of(waves(), vehicle="ArduCopter"), "a log of ArduCopter"),
        (records_of(waves() | {"height": np.zeros(501)}), "never airborne"),
        (records_of(waves(rate=10)), "RCOU is logged at 5.0 Hz"),
        (records_of(waves(), SERVO2_FUNCTION=0), "SERVOn_FUNCTION of an elevator"),
        (records_of(waves(), SERVO3_FUNCTION=0), "Only a powered aircraft"),
        (records_of(waves(20)) * 2, "two logs are joined"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_log_that_cannot_be_used_is_refused_with_its_cause(records, cause):
    with pytest.raises(GaingymError, match=cause):
        read_written(records)


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("empty.bin", b"", "empty"),
        ("noise.bin", bytes(range(256)) * 50, "neither an ArduPlane log"),
        ("flight.ulg", b"ULog\x01\x12\x35", "PX4"),
        ("flight.tlog", b"\0\0", "telemetry log"),
        ("cut.bin.gz", gzip.compress(START)[:5000], "gzip file is damaged"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_file_of_another_kind_is_refused(name, content, cause):
    Path(name).write_bytes(content)
    with pytest.raises(GaingymError, match=cause):
        read_log(name)


def test_a_log_over_the_limit_is_refused_before_it_is_read(monkeypatch):
    with Path("huge.bin").open("wb") as file:
        file.truncate(1_000_000_001)
    with pytest.raises(GaingymError, match="limit of 1,000 MB"):
        read_log("huge.bin", progress=pytest.fail)
    monkeypatch.setattr(blocks, "MAX_LOG_BYTES", 1_000_000)
    with pytest.raises(GaingymError, match="limit of 1 MB"):
        read_log(DATA / "logs/auto.bin.gz")


def table_text():
    return Path(write_table("plain.csv", waves())).read_text()


@pytest.mark.parametrize(
    "saved",
    [
        lambda text: text.replace("\n", "\r\n").encode("utf-8-sig"),
        lambda text: text.upper().replace("_", " ").encode("utf-16"),
        lambda text: text.replace(",", ";").replace(".", ",").encode(),
        lambda text: ("Vol d'été\n\n" + text.replace("\n", "\n\n")).encode("cp1252"),
        lambda text: text.replace("\n", ",note\n").encode(),
        lambda text: text.rstrip().encode(),
        lambda text: (text + "10.02,3.1,-").encode(),
        lambda text: gzip.compress(text.encode()),
    ],
    ids=["bom", "utf-16", "semicolons", "title", "more columns", "no end", "cut off", "gzip"],
)
def test_a_table_reads_alike_however_it_was_saved(saved, monkeypatch):
    monkeypatch.setattr(blocks, "_BLOCK_BYTES", 20_001)
    Path("saved.csv").write_bytes(saved(table_text()))
    assert_holds(read_log("saved.csv").samples, waves())


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("accel_z", "az", "no column accel_z"),
        ("airspeed", "roll", "more than one column roll"),
        ("\n9.00000,", "\nsoon,", "line 452: time should be a finite number, got 'soon'"),
        ("\n9.00000,", "\nnan,", "line 452: time should be a finite number"),
        ("\n9.00000,", "\n3,", "3 follows 8.98"),
    ],
)
def test_a_mistake_in_a_table_is_named(old, new, cause, monkeypatch):
    monkeypatch.setattr(blocks, "_BLOCK_BYTES", 20_001)
    Path("saved.csv").write_bytes(table_text().replace(old, new).replace("\n", "\r\n").encode())
    with pytest.raises(GaingymError, match=cause):
        read_log("saved.csv")
