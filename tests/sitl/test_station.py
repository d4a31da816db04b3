"""The ground station keeps to MAVLink's protocols, on a link that loses messages."""

import contextlib
import socket
from types import SimpleNamespace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pymavlink.dialects.v20 import common as mav

from gaingym.errors import GaingymError
from gaingym.sitl import station
from gaingym.sitl.mission import Command

HELD = {"A": 1.0, "B": 2.0, "C": 3.0, "D": 4.0}
MISSION = [Command(index, 16, (0, 0, 0, 0), height=10.0 * index) for index in range(3)]


class Vehicle:
    """It never repeats itself. Of all messages either way, those numbered in `lost` vanish."""

    def __init__(self, lost=(), refusal=""):
        self.ours, self.theirs = socket.socketpair()
        self.theirs.setblocking(False)
        self.link = mav.MAVLink(self, 1, 1)
        self.lost, self.refusal, self.count = lost, refusal, 0
        self.heard, self.heights = [], []
        self.clock = SimpleNamespace(seconds=station.SETTLED, when="")
        firmware = SimpleNamespace(mavlink=self.ours, binary="vehicle")
        self.station = station.GroundStation(firmware, self.clock, self.idle)

    def close(self):
        self.ours.close()
        self.theirs.close()

    def arrives(self):
        self.count += 1
        return self.count not in self.lost

    def write(self, data):
        if self.arrives():
            self.theirs.send(data)

    def idle(self):
        self.clock.seconds += 0.02
        with contextlib.suppress(BlockingIOError):
            for message in self.link.parse_buffer(self.theirs.recv(65536)) or ():
                if self.arrives():
                    self.heard.append(message)
                    getattr(self, message.get_type().lower())(message)

    def send_parameter(self, index):
        name, value = list(HELD.items())[index]
        self.link.param_value_send(name.encode(), value, 9, len(HELD), index)

    def param_request_list(self, message):
        self.link.param_value_send(b"STAT_RUNTIME", 7, 9, len(HELD), 65535)
        for index in range(len(HELD)):
            self.send_parameter(index)

    def param_request_read(self, message):
        self.send_parameter(message.param_index)

    def mission_count(self, message):
        self.heights = []
        self.link.mission_request_int_send(255, 190, 0)

    def mission_item_int(self, message):
        if message.seq == len(self.heights):
            self.heights.append(message.z)
        else:
            self.link.mission_ack_send(255, 190, mav.MAV_MISSION_INVALID_SEQUENCE)
        if len(self.heights) < len(MISSION):
            self.link.mission_request_int_send(255, 190, len(self.heights))
        else:
            self.link.mission_ack_send(255, 190, mav.MAV_MISSION_ACCEPTED)

    def command_long(self, message):
        if message.command == mav.MAV_CMD_DO_SET_MODE:
            self.link.heartbeat_send(mav.MAV_TYPE_FIXED_WING, 3, 1, station.AUTO, 3)
        elif self.refusal:
            for chunk, first in enumerate(range(0, len(self.refusal) + 1, 50)):
                self.link.statustext_send(2, self.refusal[first : first + 50].encode(), 7, chunk)
        else:
            self.link.command_ack_send(message.command, mav.MAV_RESULT_ACCEPTED)


@settings(max_examples=30)
@given(st.sets(st.integers(1, 30), max_size=8))
def test_what_is_lost_is_asked_for_again(lost):
    with contextlib.closing(Vehicle(lost)) as vehicle:
        assert vehicle.station.not_taken(HELD | {"B": 5, "E": 1}) == {"B": 2, "E": None}
        vehicle.station.upload(MISSION)
        vehicle.station.arm()
    assert vehicle.heights == [0, 10, 20]
    assert {(m.get_srcSystem(), m.get_srcComponent()) for m in vehicle.heard} == {(255, 190)}


@pytest.mark.parametrize("length", [20, 50, 51, 100, 130])
def test_a_long_refusal_is_given_whole_and_each_repeat_is_numbered(length):
    refusal = ("PreArm: " + "0123456789" * 13)[:length]
    with contextlib.closing(Vehicle(refusal=refusal)) as vehicle:
        with pytest.raises(GaingymError) as raised:
            vehicle.station.arm()
        assert str(raised.value) == f"vehicle refused to arm: {refusal.removeprefix('PreArm: ')}"
    arming = [m for m in vehicle.heard if m.command == mav.MAV_CMD_COMPONENT_ARM_DISARM]
    assert [message.confirmation for message in arming[:3]] == [0, 1, 2]


def test_the_heartbeat_of_another_component_is_not_the_firmwares():
    with contextlib.closing(Vehicle()) as vehicle:
        gimbal = mav.MAVLink(vehicle, 1, mav.MAV_COMP_ID_GIMBAL)
        gimbal.heartbeat_send(mav.MAV_TYPE_GIMBAL, 8, 0, 0, 4)
        vehicle.link.heartbeat_send(mav.MAV_TYPE_FIXED_WING, 3, 1, station.AUTO, 3)
        gimbal.heartbeat_send(mav.MAV_TYPE_GIMBAL, 8, 0, 0, 4)
        vehicle.station.await_start()
    assert vehicle.station.mode == station.AUTO
