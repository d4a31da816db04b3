"""A stand-in for ArduPlane's SITL binary: its two protocols, and a toy autopilot.

    python sitl_stand_in.py FAULT LOGS [SITL's own arguments]

It is as strict as the firmware about each reply, and notes what it saw in LOGS/PID.json. It climbs
at a pitch of 8°, with PTCH_RATE_P as its only gain.
"""

import contextlib
import json
import math
import os
import signal
import socket
import struct
import subprocess
import sys
import time
from pathlib import Path

from pymavlink.dialects.v20 import common as mav

FAULT, LOGS, *WORDS = sys.argv[1:]
OPTIONS = dict(zip(WORDS[1::2], WORDS[2::2], strict=True))
FRAMES_PER_TICK, CLIMB = 8, 8.0


def pulse(share):
    return round(1500 + 500 * min(max(share, -1), 1))


class StandIn:
    def __init__(self):
        self.log = {
            "words": WORDS,
            "mission": [],
            "network": os.path.realpath("/proc/self/ns/net").rpartition("/")[2],
        }
        lines = Path(OPTIONS["--defaults"]).read_text().splitlines()
        self.parameters = {name: float(value) for name, value in map(str.split, lines)}
        self.log |= {"parameters": dict(self.parameters), "folder": str(Path.cwd())}
        if FAULT == "older":
            del self.parameters["PTCH_RATE_P"]
        self.parameters["AIRSPEED_MIN"] = int(self.parameters["AIRSPEED_MIN"])
        with socket.socket(type=socket.SOCK_DGRAM) as radio, contextlib.suppress(OSError):
            radio.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
            radio.bind(("127.0.0.1", int(OPTIONS["--rc-in-port"])))
            self.log["has_radio"] = True
        _, host, port = OPTIONS["--serial0"].split(":")
        self.tcp = socket.create_connection((host, int(port)))
        self.tcp.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self.link = mav.MAVLink(self.tcp.makefile("wb", 0), 1, 1)
        self.udp = socket.socket(type=socket.SOCK_DGRAM)
        self.udp.connect((OPTIONS["--model"].split(":")[1], int(OPTIONS["--sim-port-out"])))
        self.mode, self.armed, self.reporting, self.item, self.flown = 0, False, False, 1, 0
        self.pulses, self.time, self.summed_velocity = (1500, 1500, 1000, 1500), 0.0, [0.0] * 3

    def save(self, **more):
        self.log |= more
        Path(LOGS, f"{os.getpid()}.tmp").write_text(json.dumps(self.log))
        Path(LOGS, f"{os.getpid()}.tmp").replace(Path(LOGS, f"{os.getpid()}.json"))

    def say(self, text):
        self.link.statustext_send(mav.MAV_SEVERITY_INFO, text.encode())

    def exchange(self, count):
        packet = struct.pack("<HHI16H", 18458, 400, count, *self.pulses, *[0] * 12)
        if FAULT == "repeats" and count % 7 == 0:
            self.udp.send(b"noise")
            self.udp.send(packet)
        if FAULT == "repeats" and count == 50:  # as after a pause of 100 s on the other side
            for _ in range(100):
                self.udp.send(packet)
        self.udp.send(packet)
        text = self.udp.recv(4096).decode()
        assert text[0] == text[-1] == "\n" and ": " not in text and '"no_time_sync":1' in text
        state = json.loads(text)
        assert int(1e6 * (state["timestamp"] - self.time)) == 2500, "a frame is 2500 µs"
        self.time = state["timestamp"]
        return state

    def answer(self, message):
        kind, link, mission = message.get_type(), self.link, self.log["mission"]
        if kind == "PARAM_REQUEST_LIST":
            self.say("ArduPlane V0.0 <b>stand-in</b>")
            for i, (name, value) in enumerate(self.parameters.items()):
                link.param_value_send(name.encode(), value, 9, len(self.parameters), i)
        elif kind == "MISSION_COUNT" and FAULT == "full":
            link.mission_ack_send(255, 0, mav.MAV_MISSION_NO_SPACE)
        elif kind == "MISSION_COUNT":
            self.expected = message.count
            link.mission_request_send(255, 0, 0)
        elif kind == "MISSION_ITEM_INT":
            mission.append(message.to_dict())
            if len(mission) < self.expected:
                link.mission_request_int_send(255, 0, len(mission))
            else:
                link.mission_ack_send(255, 0, mav.MAV_MISSION_ACCEPTED)
        elif kind == "COMMAND_LONG":
            link.command_ack_send(message.command, 0 if self.obey(message) else 4)

    def obey(self, message):
        if message.command == 176:
            self.mode = int(message.param2)
        elif message.command == 511:
            self.reporting = message.param1 == 62 and message.param2 >= 25_000
        elif message.command == 400:
            self.armed = FAULT != "unarmed" and self.time > 1
            if not self.armed:
                self.say(
                    "Arm: Compass not\x1b healthy" if self.time > 1 else "Arm: Gyros inconsistent"
                )
            return self.armed
        return True

    def fly(self, state):
        w, x, y, z = state["quaternion"]
        roll = math.atan2(2 * (w * x + y * z), 1 - 2 * (x * x + y * y))
        pitch = math.asin(2 * (w * y - x * z))
        gain = 10 * self.parameters.get("PTCH_RATE_P", 0.15)
        elevator = gain * (math.radians(CLIMB) - pitch) + 0.1
        if FAULT == "shakes" and gain > 2 and 500 < self.flown < 750:  # 10 to 15 s, at 2.5 Hz
            elevator += 0.3 * math.sin(2 * math.pi * self.flown / 20)
        self.pulses = (pulse(-roll), pulse(elevator), 2000, 1500)
        if self.reporting:
            self.link.nav_controller_output_send(0, CLIMB, 0, 0, 0, 0, 0, 0)
        if self.item == 1 and -state["position"][2] > 10:
            self.link.mission_item_reached_send(1)
            self.item = 2
        self.flown += 1
        if self.flown % 250 == 0:
            self.save(flying=True, velocity=state["velocity"], summed=self.summed_velocity)
            self.misbehave()

    def misbehave(self):
        if FAULT == "crashes":
            print("PANIC: out of cheese", flush=True)
            os.kill(os.getpid(), signal.SIGSEGV)
        elif FAULT == "stalls":
            signal.signal(signal.SIGTERM, signal.SIG_IGN)
            self.save(child=subprocess.Popen(["sleep", "600"]).pid)
            time.sleep(600)
        elif FAULT == "returns":
            self.say("Failsafe. Long event on")
            self.mode = 11

    def sum_accelerometer(self, state):
        """The specific force, turned into earth axes by q·f·q*, plus gravity."""
        (w, *axis), force = state["quaternion"], state["imu"]["accel_body"]
        along, square = sum(a * f for a, f in zip(axis, force, strict=True)), 2 * w * w - 1
        for i in range(3):
            across = axis[i - 2] * force[i - 1] - axis[i - 1] * force[i - 2]
            earth = square * force[i] + 2 * along * axis[i] + 2 * w * across
            self.summed_velocity[i] += 0.0025 * (earth + 9.81 * (i == 2))

    def run(self):
        self.save()
        kind = mav.MAV_TYPE_QUADROTOR if FAULT == "copter" else mav.MAV_TYPE_FIXED_WING
        for count in range(10**9):
            state = self.exchange(count)
            self.sum_accelerometer(state)
            if count % 100 == 0 and FAULT != "mute":
                self.link.heartbeat_send(kind, 3, 0, self.mode, 3 if count else 1)
            if count % (FRAMES_PER_TICK + (FAULT == "drifts")) == 3:
                with contextlib.suppress(BlockingIOError):
                    data = self.tcp.recv(65536, socket.MSG_DONTWAIT)
                    for message in self.link.parse_buffer(data) or ():
                        self.answer(message)
                if self.armed and FAULT != "idles":
                    self.fly(state)


if __name__ == "__main__":
    StandIn().run()
