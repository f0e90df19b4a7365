"""One part of a flight as a process: its name, the namespace, and the parameters that its node would have, as JSON."""

import gc
import json
import os
import sys
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from ...errors import InputError
from ...signals import noting_endings
from ...terminal import never_wait_for, take_over, tell
from ...vehicle import Vehicle
from ..crew import CONTROLLER, DRIVER, PATIENCE, RECORDER, TURN
from .pipe import Letter, Pipe
from .port import PipePort

Finish = Callable[[], object]


def driver(port: PipePort, vehicle: Vehicle, shadow: bool, force: bool, **connection: Any) -> Finish:
    from ..driving import Connection, Driving

    return Driving(port, vehicle, Connection(**connection), shadow, force).finish


def controller(port: PipePort, vehicle: Vehicle, model: str, **rest: Any) -> Finish:
    from ...koopman.model import KoopmanModel
    from ..control.control import Control, Task

    setpoints = {key.removeprefix("setpoint."): rest.pop(key) for key in list(rest) if key.startswith("setpoint.")}
    control = Control(port, KoopmanModel.load(model), vehicle, setpoints, Task(**rest))
    control.connect()
    control.start()
    return control.finish


def recorder(port: PipePort, vehicle: Vehicle, output: str) -> Finish:
    from ...messages.definitions import blank_message, standard_types
    from ..recording import FLUSH, Recording

    recording, wanted = Recording(Path(output)), Recording.topics(vehicle)

    def write(letter: Letter) -> None:
        if (topic := letter.topic).name in wanted:
            if topic.name not in recording.stored:
                recording.add(topic.name, topic.kind)
            data = standard_types().serialize_cdr(topic.write(letter.value, blank_message), topic.kind)
            recording.write(topic.name, letter.time_ns, data)

    port.on_letter = write
    port.timer(FLUSH, recording.flush)
    return lambda: port.log.info(recording.close())


PARTS: dict[str, Callable[..., Finish]] = {DRIVER: driver, CONTROLLER: controller, RECORDER: recorder}


def run(part: str, namespace: str, parameters: dict[str, Any]) -> None:
    """Serve until the pipe closes, or an ending signal comes."""

    def receive(letter: Letter | None) -> None:
        port.deliver(letter)
        if not letter:  # a part that hangs must not outlive the flight
            time.sleep(PATIENCE)
            os._exit(1)

    port = PipePort(part, namespace, lambda letter: pipe.send(letter), partial(tell, stream=sys.stderr))
    pipe: Pipe = Pipe(os.fdopen(take_over(0), "rb"), os.fdopen(take_over(1), "wb"), receive)
    with noting_endings() as is_ending:
        finish = PARTS[part](port, Vehicle.load(parameters.pop("vehicle")), **parameters)
        gc.freeze()  # or a full collection walks every imported module in the middle of a step
        try:
            while not (port.ended or is_ending()):
                port.serve(TURN)
        finally:
            finish()
            pipe.close()
            pipe.writer.join(1)


if __name__ == "__main__":
    never_wait_for(2)
    try:
        run(sys.argv[1], sys.argv[2], json.loads(sys.argv[3]))
    except InputError as error:
        tell(f"error: {error}", sys.stderr)
        sys.exit(2)
