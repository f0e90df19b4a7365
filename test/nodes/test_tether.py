"""The simulator and the controller on two hosts, with a bad cable between them."""

import re
import threading
import time
from pathlib import Path

import pytest
from support import CONFIG, MODELS
from tether import tethered

pytest.importorskip("rclpy", reason="rclpy is not installed")
pytestmark = pytest.mark.xdist_group("dds")
LOSS = 10  # percent each way, which leaves 81% of the states to be answered
OUTAGE = 2.0  # s


def until(condition, what):
    end = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < end, f"gave up waiting for {what}"
        time.sleep(0.02)


def test_a_lost_command_holds_up_no_other_and_an_outage_leaves_none_to_deliver():
    def lose(percent):
        for host in (vehicle, topside):
            host.lose(percent)

    def listen():
        for line in driver.stderr:
            if line.startswith(b"command"):
                arrivals.append([float(word) for word in line.split()[1:]])

    with tethered() as (vehicle, topside):
        arrivals, driver = [], vehicle.start(str(Path(__file__).with_name("reliable_driver.py")), {}, capture=True)
        threading.Thread(target=listen, daemon=True).start()
        files = {"model": MODELS / "dsrv.npz", "vehicle": CONFIG / "dsrv.yaml"}
        topside.start("bemp_controller_node", {**files, "setpoint.depth": 40})
        until(lambda: arrivals, "a command to reach a driver that subscribes reliably")
        # 200 states put 70% about four standard deviations below 81%.
        simulator = vehicle.start("dsrv_sim_node", {"preset": "dsrv", "duration": 20, "wait_for": 1}, capture=True)
        until(lambda: arrivals[-1][2], "the dive to begin")
        lose(LOSS)
        closing = simulator.communicate(timeout=90)[1].decode()
        answered, states = map(int, re.search(r"(\d+) of (\d+) states were answered", closing).groups())
        assert 0.7 <= answered / states < 0.95, closing

        lose(100)
        time.sleep(OUTAGE)
        restored = time.time()
        lose(LOSS)
        until(lambda: sum(stamp > restored for stamp, *_ in arrivals) >= 5, "commands to come through again")
        assert min(stamp for stamp, arrival, _ in arrivals if arrival > restored) > restored - OUTAGE / 2
