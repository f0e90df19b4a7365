"""The supervisor's state machine: the new plan, the last plan, or neutral."""

from enum import Enum


class Mode(str, Enum):
    WAITING = "waiting"  # no good state yet: neutral
    ACTIVE = "active"  # this step's plan
    FALLBACK = "fallback"  # the rest of the last plan
    NEUTRAL = "neutral"  # until a good state and a good solve
    STOPPED = "stopped"  # neutral until a reset
    STANDBY = "standby"  # not in command: nothing is sent

    def __str__(self) -> str:
        return self.value


class Event(Enum):
    """Why a step has no new plan."""

    SOLVE_FAILED = "solve failed"
    BAD_STATE = "bad state"
    SILENCE = "silence"  # the time-out has already passed
    ALARM = "alarm"  # one that the vehicle file lists in stop_on


class Modes:
    """The state machine. `patience` is how many bad states in a row it takes to give up the last plan."""

    def __init__(self, patience: int) -> None:
        self._patience = patience
        self.mode = Mode.WAITING
        self.plan_age = 0  # steps since the last plan was made
        self._blind = 0

    def solved(self) -> bool:
        """Take a step that has a new plan, and say whether the plan may be used."""
        if self.mode is not Mode.ACTIVE and self.mode is not Mode.STOPPED:
            self.mode, self.plan_age, self._blind = Mode.ACTIVE, 0, 0
        return self.mode is Mode.ACTIVE

    def handle(self, event: Event, plan_length: int) -> Mode:
        """Take a step that has none, and return the mode for it."""
        if self.mode is Mode.STANDBY:
            return self.mode
        if self.mode is Mode.STOPPED or event is Event.ALARM:
            self.mode = Mode.STOPPED
        else:
            self.plan_age += 1
            self._blind = self._blind + 1 if event is Event.BAD_STATE else 0
            planned = self.mode in (Mode.ACTIVE, Mode.FALLBACK) and self.plan_age < plan_length
            if planned and event is not Event.SILENCE and self._blind < self._patience:
                self.mode = Mode.FALLBACK
            elif self.mode is not Mode.WAITING or event is Event.SOLVE_FAILED:
                self.mode = Mode.NEUTRAL
        return self.mode
