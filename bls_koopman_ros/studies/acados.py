"""acados as a baseline. It brings a CasADi of its own, so it runs in another Python, which ACADOS_PYTHON names."""

import json
import os
import subprocess
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

from ..arrays import wrap
from ..control.controller import Controller
from ..control.mpc.qp.knots import Knots
from ..simulation.flight import Signals
from ..simulation.simulator import Simulator

SPAN, INTERVALS = 8.2, Knots(83).lengths  # s, in 13 intervals, for the AUV
LONGEST_STEP = 0.42  # s, of RK4; the roll makes a longer one unstable
Question = tuple[list[float], list[float]]  # the state, and the tracked states' targets


class Unavailable(Exception):
    """Says why acados cannot be run."""


class Acados:
    """The problem of one controller, on the true equations and the exact state of a simulator."""

    def __init__(self, controller: Controller, simulator: Simulator) -> None:
        vehicle, tuning, plant, sea = controller.vehicle, controller.tuning, simulator.plant, simulator.conditions
        self._tracked = [state for state in vehicle.states if state.name in vehicle.controller.track]
        self._rows = [plant.states.index(state.name) for state in self._tracked]
        low, self._high, rates = np.array([[one.min, one.max, one.max_rate] for one in vehicle.inputs]).T
        lags = np.array([sea.propeller_lag if name in plant.motors else sea.fin_lag for name in plant.inputs])
        self._slow, self._rated = lags > 0.15, bool(np.isfinite(rates).all())
        self._sent = np.array([signal.rest for signal in vehicle.inputs])
        weights = tuning.weights.smoothing * vehicle.period**2 if self._rated else tuning.weights.effort
        self.problem: dict[str, Any] = {
            "plant": "auv" if self._rated else "dsrv",
            "current": [sea.current_north, sea.current_east, sea.current_down],
            "low": low.tolist(),
            "high": self._high.tolist(),
            "lags": lags.tolist(),
            "tracked": self._rows,
            "track": [vehicle.controller.track[state.name] for state in self._tracked],
            "effort": (np.diag(weights) * self._high**2).tolist(),
            "intervals": [vehicle.period] * tuning.horizon,
            "longest_step": LONGEST_STEP,
            "start": self.question(simulator, {})[0],
        }
        if self._rated:
            pitch = controller.model.state_names.index("pitch")
            self.problem["intervals"] = [0.1, *(INTERVALS[1:] * (SPAN - 0.1) / INTERVALS[1:].sum()).tolist()]
            self.problem["rates"] = rates.tolist()
            self.problem["soft"] = [plant.states.index("pitch"), vehicle.states[pitch].max, tuning.stiffness[pitch]]

    def question(self, simulator: Simulator, reference: Signals) -> Question:
        state, actuators = np.split(simulator.full_state, [len(simulator.state)])
        parts = [state, (actuators / self._high)[self._slow], *[self._sent / self._high] * self._rated]
        targets = [reference.get(tracked.name, 0.0) for tracked in self._tracked]
        for index, (tracked, row) in enumerate(zip(self._tracked, self._rows, strict=True)):
            if tracked.wraps:  # on the state's own turn
                targets[index] = round(float(state[row] + wrap(targets[index] - state[row])), 9)
        return np.concatenate(parts).tolist(), targets

    def ask(self, questions: Sequence[Question]) -> list[tuple[float, list[float]]]:
        """Return the seconds that each step took, and its command."""
        answers = self._exchange(questions)
        if any(command is None for _, command in answers):
            raise Unavailable("its solver failed")
        self._sent = np.array(answers[-1][1])
        return answers

    @contextmanager
    def running(self) -> Iterator["Acados"]:
        python = os.environ.get("ACADOS_PYTHON", sys.executable)
        with TemporaryDirectory() as folder, Path(folder, "log").open("w+") as self._log:
            script = [python, "-P", str(Path(__file__).with_name("acados_worker.py"))]
            pipes: dict[str, Any] = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": self._log}
            with subprocess.Popen(script, cwd=folder, env=_environment(python), text=True, **pipes) as self._process:
                self._exchange(self.problem)
                yield self

    def _exchange(self, message: object) -> Any:
        assert self._process.stdin and self._process.stdout
        print(json.dumps(message), file=self._process.stdin, flush=True)
        if not (line := self._process.stdout.readline()):
            self._log.seek(0)
            raise Unavailable(f"it needs make and a C compiler, and ended with: {self._log.read()[-300:].strip()}")
        return json.loads(line)


def _environment(python: str) -> dict[str, str]:
    plain = {name: value for name, value in os.environ.items() if name in ("PATH", "HOME", "TMPDIR")}
    query = "import acados as a; print(a.DIR, a.TERA_PATH, a.TEMPLATE_DIR, a.LIB_DIR, sep='\\n')"
    try:
        found = subprocess.run(
            [python, "-P", "-c", query], env=plain, capture_output=True, text=True, check=True
        ).stdout
    except (OSError, subprocess.CalledProcessError):
        raise Unavailable(
            "install comma-deps-acados in a venv of its own, on Python 3.12, and set ACADOS_PYTHON to its python"
        ) from None
    names = "ACADOS_SOURCE_DIR", "TERA_PATH", "ACADOS_PYTHON_INTERFACE_PATH", "LD_LIBRARY_PATH"
    return plain | dict(zip(names, found.splitlines(), strict=True))
