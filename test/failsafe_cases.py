"""The failsafes and the handovers, as cases that fly both on the stand-ins and on ArduPilot's firmware.

Each takes `make(craft, parameters, driver=True)`, which gives a `World` that is armed, in its hold, under a joystick.
"""

from itertools import product

from bls_koopman_ros.ardupilot.keepalive import GRACE

SUB, BOAT = "ardusub", "ardurover"
CONTENT = {
    SUB: {"autopilot": SUB, "controller": {"track": {"north": 1, "east": 1, "depth": 1, "heading": 1}}},
    BOAT: {"autopilot": BOAT},
}
HOLD, INPUTS = {SUB: "ALT_HOLD", BOAT: "LOITER"}, {SUB: {"yaw": 0.1}, BOAT: {"throttle": 0.3}}
# The owner's settings, and the mode and the arming that they lead to.
FAILSAFES = {
    (SUB, "station"): ({"FS_GCS_ENABLE": 4, "FS_PILOT_INPUT": 1}, "SURFACE", True),
    (SUB, "pilot-input"): ({}, None, False),
    (SUB, "leak"): ({"FS_LEAK_ENABLE": 2}, "SURFACE", True),
    (SUB, "battery"): ({"BATT_FS_LOW_ACT": 3}, "SURFACE", True),
    (SUB, "navigation"): ({"FS_EKF_ACTION": 2}, None, False),
    (BOAT, "station"): ({"FS_GCS_ENABLE": 1, "FS_ACTION": 1}, "RTL", True),
    (BOAT, "pilot-input"): ({"FS_ACTION": 1}, "RTL", True),
    (BOAT, "battery"): ({"BATT_FS_LOW_ACT": 1}, "RTL", True),
    (BOAT, "navigation"): ({}, "HOLD", True),
}


class World:
    """A craft, its ground station, and perhaps the driver, which is sent `inputs` at each state.

    A subclass has `now`, `mode`, `armed`, `channels`, `tick`, `set_mode`, `fail` and `reset_streams`.
    """

    def __init__(self, craft, driver):
        self.craft, self.driver, self.inputs = craft, driver, INPUTS[craft]
        self.station, self.sticks, self.cut, self.news, self.states = True, {}, False, [], []
        if driver:
            driver.on_news, driver.on_state = lambda text, warns: self.news.append(text), self._on_state

    def run(self, seconds, until=None):
        """Return how long it ran."""
        began = self.now
        while self.now < began + seconds and not (until and until()):
            self.tick()
        assert not until or until(), (self.mode, self.armed, self.news)
        return self.now - began

    def engage(self):
        self.sticks = None
        self.run(1)
        self.set_mode("MANUAL")
        self.run(3, lambda: self.driver.engaged)
        self.run(2)
        return self

    def said(self, text):
        return any(text in line for line in self.news)

    def _on_state(self, state):
        self.states.append(state)
        self.driver.command(self.inputs, self.now)


def failsafe_acts_as_without_the_driver(make, craft, name):
    parameters, mode, armed = FAILSAFES[craft, name]
    took = {}
    for phase in ("absent", "standby", "engaged"):
        with make(craft, parameters, driver=phase != "absent") as world:
            if phase == "engaged":
                world.engage()
            if name == "station":
                world.station, world.sticks = False, None
            elif name == "pilot-input" and phase == "engaged":  # the driver is the pilot, and is killed
                world.driver = None
            elif name == "pilot-input":
                world.sticks = {"forward": 0.5, "throttle": 0.5}
                world.run(1)
                world.sticks = None
            else:
                world.fail(name)
            took[phase] = world.run(25, lambda: world.armed == armed and mode in (None, world.mode))
            world.run(6)
            assert world.armed == armed and mode in (None, world.mode), (phase, world.mode, world.news)
            assert not (world.driver and world.driver.engaged) and not world.said("the pilot took over")
            assert not world.driver or world.said(name) or world.said("fix is lost"), (phase, world.news)
            if phase == "engaged" and name in ("leak", "battery"):
                assert world.said(f"the {name} failsafe took over in {mode}"), world.news
    late = 4 if name == "station" else 1  # the driver must first miss the station's heartbeats itself
    assert max(took.values()) < took["absent"] + late, took
    return took


def a_centred_joystick_that_stops_is_stood_in_for_only_for_a_while(make, craft):
    with make(craft, {"FS_ACTION": 1}) as world:
        world.sticks = None
        world.run(GRACE - 2)
        assert world.armed and world.mode == HOLD[craft] and world.said("no joystick")
        world.run(7, lambda: not world.armed or world.mode == "RTL")


def a_dead_depth_sensor_does_not_engage(make):
    with make(SUB, {}) as world:
        world.sticks = None
        world.run(1)
        world.fail("depth")
        world.run(3, lambda: world.mode == "MANUAL")
        world.run(20)
        assert world.said("not engaged") and world.said("depth sensor") and not world.said("engaged. Any")


def a_depth_sensor_that_dies_in_flight_ends_it_at_neutral(make):
    with make(SUB, {}) as world:
        world.engage().fail("depth")
        took = world.run(2, lambda: not world.driver.engaged)
        world.run(1)
        assert world.said("depth sensor has failed") and world.mode == "MANUAL" and set(world.channels[:6]) == {1500}
        return took


def no_engaging_under_a_failsafe_that_only_warns(make):
    with make(SUB, {"FS_LEAK_ENABLE": 1}) as world:
        world.engage().fail("leak")
        world.run(3)
        assert world.driver.engaged and world.said("the leak failsafe is active")
        world.set_mode("ALT_HOLD")
        world.run(1)
        assert world.said("the pilot took over in ALT_HOLD")
        world.set_mode("MANUAL")
        world.run(5)
        assert not world.driver.engaged and world.said("not engaged: the leak failsafe is active")


def a_lost_fix_is_acted_on_within_two_seconds(make, craft):
    with make(craft, {}) as world:
        world.engage().fail("fix")
        took = world.run(2, lambda: world.mode == {SUB: "ALT_HOLD", BOAT: "HOLD"}[craft])
        world.run(0.2)
        assert world.said("position fix is lost") and str(world.states[-1].motion[0]) == "nan"
        return took


def a_fault_hands_back_to_the_best_hold(make, craft):
    with make(craft, {}) as world:
        world.engage().driver.handover.hand_back("a test", world.now)
        world.run(1, lambda: world.mode == HOLD[craft])
        world.run(GRACE + 8)
        assert world.armed and world.mode == HOLD[craft]


def a_choice_made_while_the_link_was_cut_stands(make, craft, seconds):
    with make(craft, {"FS_PILOT_INPUT": 1}) as world:
        world.engage().cut = "down"
        world.run(seconds)
        world.set_mode(chosen := {SUB: "SURFACE", BOAT: "RTL"}[craft])
        world.run(1)
        world.cut = False
        world.run(4)
        assert world.mode == chosen


def a_pilot_who_took_over_by_radio_keeps_the_boat(make):
    with make(BOAT, {"receiver": True}) as world:
        world.engage().cut = True
        world.run(5)
        radio, world.cut = world.channels, False
        world.run(5)
        assert world.mode == "MANUAL" and world.channels == radio and not world.driver.engaged


def a_radios_sticks_work_as_soon_as_it_changes_mode(make):
    with make(BOAT, {"receiver": True}) as world:
        world.sticks = None
        world.run(4)
        radio = world.channels
        assert world.engage().channels != radio
        world.set_mode("ACRO")
        world.run(1, lambda: world.channels == radio)


def a_nudge_of_the_joystick_is_yielded_to(make, craft):
    """A boat's holds ignore the sticks, so there the pilot keeps MANUAL."""
    with make(craft, {}) as world:
        world.engage().sticks = {"forward": 0.3, "steering": 0.3}
        world.run(0.3)
        world.sticks = {}
        world.run(0.3)
        world.sticks = None
        world.run(10)
        assert world.armed and world.mode == {SUB: "ALT_HOLD", BOAT: "MANUAL"}[craft] and not world.driver.engaged


def resets_of_the_streams_are_ridden_out(make, rate):
    with make(SUB, {}) as world:
        world.engage()
        for _ in range(5):
            count = len(world.states)
            world.reset_streams(rate)
            world.run(2)
            times = [state.time for state in world.states[count - 1 :]]
            gaps = [later - earlier for earlier, later in zip(times, times[1:], strict=False)]
            assert world.driver.engaged and max(gaps) < 0.5, gaps
            assert max(gaps[-10:]) < 0.125 and abs(sum(gaps[-10:]) - 1) < 0.05, gaps  # from a second after


CRAFTS = [(SUB,), (BOAT,)]
CASES = {
    "-".join([case.__name__, *map(str, arguments)]): (case, arguments)
    for case, choices in {
        failsafe_acts_as_without_the_driver: FAILSAFES,
        a_centred_joystick_that_stops_is_stood_in_for_only_for_a_while: CRAFTS,
        a_dead_depth_sensor_does_not_engage: [()],
        a_depth_sensor_that_dies_in_flight_ends_it_at_neutral: [()],
        no_engaging_under_a_failsafe_that_only_warns: [()],
        a_lost_fix_is_acted_on_within_two_seconds: CRAFTS,
        a_fault_hands_back_to_the_best_hold: CRAFTS,
        a_choice_made_while_the_link_was_cut_stands: product((SUB, BOAT), (0.2, 1.5)),
        a_pilot_who_took_over_by_radio_keeps_the_boat: [()],
        a_radios_sticks_work_as_soon_as_it_changes_mode: [()],
        a_nudge_of_the_joystick_is_yielded_to: CRAFTS,
        resets_of_the_streams_are_ridden_out: [(1,), (4,), (16,)],
    }.items()
    for arguments in choices
}
