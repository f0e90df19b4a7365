"""`bls-koopman` and `trainer`: their arguments, and errors in place of tracebacks."""

import argparse
import math
import os
import sys
import time
from collections.abc import Callable, Sequence
from importlib import import_module
from pathlib import Path

from .. import __version__
from ..errors import InputError
from ..progress import write
from ..signals import as_interrupts
from ..terminal import discard, escape_what_cannot_be_printed, printable, tell
from ..units import Degrees, without_degrees

# Named here as well, so that --help need not import CasADi.
SIMULATED = ("dsrv_paper", "dsrv", "auv", "rov")
RECORDINGS = ("steps", "missions", "mixed")
STUDIES = (
    *("paper", "prediction", "dive", "dsrv", "auv", "rov"),
    *("fleet", "recipes", "adapt", "ardupilot", "survey", "explore"),
)
BENCHMARKS = (
    "step",
    "auv",
    "rov",
    "latency",
    "startup",
    "training",
    "training-x10",
    "readers",
    "large-bag",
    "large-log",
    "review",
    "soak",
)


def say(text: str) -> None:
    write(printable(text))


def output_folder(options: argparse.Namespace, kind: str) -> Path:
    """Return --output, or else a new folder's name in out/."""
    return options.output or Path("out", time.strftime(f"{kind}-%Y%m%d-%H%M%S"))


def _path(text: str) -> Path:
    return Path(text).expanduser()


def _number(low: float, high: float, whole: bool = False) -> Callable[[str], float]:
    def read(text: str) -> float:
        try:
            value = int(text) if whole else float(text)
        except ValueError:
            value = math.nan
        if not low <= value <= high:
            raise argparse.ArgumentTypeError(f"'{text}' is not a {'whole ' * whole}number from {low:g} to {high:g}")
        return value

    return read


def _pair(text: str) -> tuple[str, float]:
    name, equals, value = text.rpartition("=")
    if not (equals and name):
        raise argparse.ArgumentTypeError(f"'{text}' is not of the form NAME=NUMBER")
    return name.rstrip(":"), _number(-1e9, 1e9)(value)


def _setpoint(text: str) -> tuple[str, float]:
    plain, degrees = without_degrees(text)
    name, value = _pair(plain)
    return name, Degrees(value) if degrees else value


def _pairs(parser: argparse.ArgumentParser, flag: str, about: str) -> None:
    parser.add_argument(
        flag,
        type=_setpoint if flag == "--setpoint" else _pair,
        action="append",
        default=[],
        metavar="NAME=NUMBER",
        help=f"{about}; may be repeated",
    )


def _seed(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--seed", type=_number(0, 2**31 - 1, True), default=0, help="the same seed gives the same result"
    )


def _span(text: str) -> tuple[float, float]:
    start, colon, stop = text.partition(":")
    span = _number(0, 1e12)(start or "0"), _number(0, math.inf)(stop or "inf")
    if not (colon and span[0] < span[1]):
        raise argparse.ArgumentTypeError(f"'{text}' is not of the form FROM:TO, in seconds, such as 120:900 or 120:")
    return span


def _reading(parser: argparse.ArgumentParser) -> None:
    about = "keep only these seconds of each recording; may be repeated"
    parser.add_argument("--time", type=_span, action="append", default=[], metavar="FROM:TO", help=about)
    parser.add_argument(
        "--msg-dir", type=_path, action="append", default=[], help="a folder of .msg files, for custom types"
    )


def _simulation(parser: argparse.ArgumentParser, duration: str) -> None:
    parser.add_argument(
        "--sim", choices=SIMULATED, default=SIMULATED[0], help="the simulated vehicle (default: %(default)s)"
    )
    parser.add_argument("--duration", type=_number(1, 1e6), help=duration)
    _pairs(parser, "--set", "a simulator parameter, such as current_down=0.1 or start.depth=20")
    _seed(parser)


def _train(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("recordings", type=_path, nargs="+", metavar="RECORDING", help="bags, tables or autopilot logs")
    parser.add_argument("--vehicle", type=_path, required=True, help="the vehicle file")
    parser.add_argument("--output", type=_path, required=True, help="the model file to write (.npz)")
    parser.add_argument("--report", type=_path, help="an HTML report to write")
    _seed(parser)
    _reading(parser)


def _evaluate(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("model", type=_path, metavar="MODEL")
    parser.add_argument("recordings", type=_path, nargs="*", metavar="RECORDING", help="runs to score the model on")
    parser.add_argument(
        "--vehicle", type=_path, help="a vehicle file (default: the one that the model was trained with)"
    )
    span = parser.add_mutually_exclusive_group()
    span.add_argument("--horizon", type=_number(1e-4, 1e7), help="seconds ahead to predict")
    span.add_argument("--free-run", action="store_true", help="predict the whole run from its first state")
    parser.add_argument("--report", type=_path, help="an HTML report to write")
    parser.add_argument(
        "--fly", action="store_true", help="fly the controller against the model (the default with no recording)"
    )
    _pairs(parser, "--step", "the size of a tracked signal's step when flying")
    _reading(parser)


def _check(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("model", type=_path, metavar="MODEL")
    parser.add_argument("recordings", type=_path, nargs="*", metavar="RECORDING", help="runs to use as more evidence")
    parser.add_argument(
        "--vehicle", type=_path, help="the vehicle file to fly with (default: the one that it was trained with)"
    )
    parser.add_argument("--json", action="store_true", help="print JSON")
    _reading(parser)


def _inspect(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("recordings", type=_path, nargs="+", metavar="RECORDING", help="one, or the files of one run")
    parser.add_argument("--report", type=_path, help="an HTML page to write, with the signals over time")
    parser.add_argument("--vehicle", type=_path, help="for --report: plot this file's signals, and mark what it keeps")
    parser.add_argument("--json", action="store_true", help="print JSON")
    parser.add_argument("--draft", type=_path, help="write the drafted vehicle file here instead of printing it")
    _reading(parser)


def _source(text: str) -> tuple[str, str]:
    name, equals, source = text.partition("=")
    if not (name and equals and source):
        raise argparse.ArgumentTypeError(f"'{text}' is not of the form NAME=COLUMN or NAME=TOPIC:FIELD")
    return name, source


def _review(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("recordings", type=_path, nargs="+", metavar="RECORDING", help="flights to set side by side")
    parser.add_argument("--vehicle", type=_path, required=True, help="the vehicle file")
    parser.add_argument("--json", action="store_true", help="print JSON")
    parser.add_argument("--report", type=_path, help="an HTML report to write")
    about = "where a setpoint is, if it is not found: a column, or TOPIC:FIELD; may be repeated"
    parser.add_argument("--setpoint-from", type=_source, action="append", default=[], metavar="NAME=SOURCE", help=about)
    _reading(parser)


def _collect(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--output", type=_path, required=True, help="the new bag's folder")
    _simulation(parser, "seconds to record, for all but dsrv_paper (default: 1200)")
    parser.add_argument(
        "--kind",
        choices=RECORDINGS,
        help="open-loop steps (the default), missions under the stock autopilot, or those with added steps",
    )
    parser.add_argument("--runs", type=_number(1, 1e5, True), help="random runs, for dsrv_paper (default: 500)")


def _dive(parser: argparse.ArgumentParser) -> None:
    _simulation(parser, "seconds to fly (default: 60 and any --explore, or as long as --path takes)")
    parser.add_argument(
        "--depth", type=_number(-1e9, 1e9), help="the depth to fly to, m (default: 50; for the ROV, 22)"
    )
    _pairs(parser, "--setpoint", "another tracked signal's setpoint, such as heading=1.57")
    parser.add_argument("--model", type=_path, help="a model file (default: the shipped one)")
    parser.add_argument("--vehicle", type=_path, help="a vehicle file (default: the shipped one)")
    parser.add_argument("--path", type=_path, metavar="FILE", help="a table of waypoints to follow, for auv or rov")
    about = "once at the setpoints, step each input in turn for so long, to gather what the model lacks"
    parser.add_argument("--explore", type=_number(1, 1e5), default=0.0, metavar="SECONDS", help=about)
    parser.add_argument("--real-time", action="store_true", help="run by the wall clock instead of in lock-step")
    parser.add_argument(
        "--output", type=_path, help="a folder for the bag, plot and summary (default: a new one in out/)"
    )


def _replay(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("bag", type=_path, metavar="BAG")
    parser.add_argument("--model", type=_path, required=True, help="the model file")
    parser.add_argument("--vehicle", type=_path, required=True, help="the vehicle file")
    _pairs(parser, "--setpoint", "a setpoint to use until the bag gives one")
    parser.add_argument("--output", type=_path, help="a folder for the table and plot (default: a new one in out/)")


def _fly(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("model", type=_path, metavar="MODEL")
    parser.add_argument("--vehicle", type=_path, required=True, help="the vehicle file, which says 'autopilot'")
    parser.add_argument("--link", required=True, metavar="URL", help="the MAVLink link, such as udpin:0.0.0.0:14551")
    _pairs(parser, "--setpoint", "where to fly once engaged, such as depth=2, heading=90deg or forward=0.3")
    parser.add_argument("--gamepad", action="store_true", help="drive with a gamepad while the controller holds")
    about = "waypoints to follow: a table, or a ground station's .plan, .waypoints or .cmp file"
    parser.add_argument("--path", type=_path, metavar="FILE", help=about)
    about = "how far away the path's first point may be (default: %(default)s)"
    parser.add_argument("--reach", type=_number(0, 1e9), default=1000.0, metavar="METRES", help=about)
    about = "once engaged, step each input in turn for so long, to gather what the model lacks; then hold"
    parser.add_argument("--explore", type=_number(1, 1e5), default=0.0, metavar="SECONDS", help=about)
    about = "how far a boat may go as it explores (default: %(default)s)"
    parser.add_argument("--explore-radius", type=_number(1, 1e5), default=30.0, metavar="METRES", help=about)
    parser.add_argument("--shadow", action="store_true", help="only watch a pilot fly, and end with a summary")
    parser.add_argument("--force", action="store_true", help="fly even a model that is not ready")
    about = "the system id that commands are sent under (default: %(default)s)"
    parser.add_argument("--system-id", type=_number(1, 255, True), default=255, help=about)
    parser.add_argument("--signing-key", type=_path, metavar="FILE", help="the MAVLink 2 signing passphrase or key")
    parser.add_argument(
        "--namespace", default="/", help="with ROS, the namespace: a second flight on one computer needs its own"
    )
    parser.add_argument("--output", type=_path, help="a folder for the bag (default: a new one in out/)")


def _stand_in(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--log", type=_path, help="write the telemetry log (.tlog) of a piloted dive")
    parser.add_argument("--link", metavar="URL", help="be flown over this link, such as udpout:127.0.0.1:14551")
    parser.add_argument("--duration", type=_number(1, 1e6), help="seconds (default: 1200 of log, or until Ctrl-C)")
    _seed(parser)


FOLDERS = {
    "fossen": "a copy of cybergalactic/PythonVehicleSimulator, whose code is run",
    "blueboat": "a copy of jankristia/BlueBoatSystemIdentification",
    "tanker": "a copy of martinlarsalbert/System-identification-of-Vessel-Manoeuvring-Models",
    "pool": "a copy of SamMans/AUV-Simulator",
    "logs": "the ArduSub logs, the gliders' tables and cascaded_tanks.csv, at any depth",
}


def _reproduce(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "study", choices=STUDIES, nargs="?", default="paper", help="paper, the default, is van der Pol and the dive"
    )
    parser.add_argument(
        "--only",
        action="append",
        default=[],
        metavar="NAME",
        help="a vehicle of fleet, recipes, adapt, ardupilot, survey or explore, or a row of prediction",
    )
    for flag, content in FOLDERS.items():
        parser.add_argument(f"--{flag}", type=_path, metavar="FOLDER", help=content)
    about = "a built ArduPilot source tree, whose simulators are run (default: $ARDUPILOT)"
    parser.add_argument(
        "--ardupilot", type=_path, metavar="FOLDER", default=os.environ.get("ARDUPILOT") or None, help=about
    )
    parser.add_argument("--seeds", type=_number(1, 100, True), default=5, help="seeds to average over (default: 5)")
    parser.add_argument(
        "--runs", type=_number(20, 1e4, True), default=500, help="runs in the paper's data (default: 500)"
    )
    parser.add_argument(
        "--trials", type=_number(1, 1e5, True), default=300, help="trials in tuning a PID (default: 300)"
    )
    parser.add_argument(
        "--output", type=_path, default=Path("out/reproduce"), help="a folder for the figures (default: %(default)s)"
    )


def _bench(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "names", nargs="*", metavar="NAME", help=f"any of {', '.join(BENCHMARKS)} (default: the first six)"
    )
    parser.add_argument(
        "--duration",
        type=_number(1, 1e5),
        help="seconds of flight in step, latency and soak (default: 50, 20 and 3600)",
    )


_VERBS = {
    "dive": (_dive, "simulation", "fly a simulated dive over ROS 2, and record it"),
    "collect": (_collect, "simulation", "write training data from a simulated vehicle as a bag"),
    "train": (_train, "learning", "learn a model from recordings"),
    "check": (_check, "learning", "say whether a model is ready to fly: exit 0 if it is, and 1 if not"),
    "inspect": (_inspect, "inspection", "list what a recording holds, and draft a vehicle file"),
    "evaluate": (_evaluate, "learning", "score a model on other runs, or fly the controller against it"),
    "review": (_review, "reviewing", "say how well flights went, and set them side by side"),
    "replay": (_replay, "simulation", "play a bag into the controller in shadow mode"),
    "fly": (_fly, "flying", "fly a vehicle under ArduSub or ArduRover, over MAVLink"),
    "stand-in": (_stand_in, "flying", "the simulated ROV behind a stand-in for ArduSub, to try 'fly' on"),
    "reproduce": (_reproduce, "studies", "redo the paper's experiments, or the comparisons with other controllers"),
    "bench": (_bench, "studies", "measure speed and memory beside their baselines"),
}


def main(arguments: Sequence[str] | None = None) -> int:
    """Run `bls-koopman`."""
    parser = argparse.ArgumentParser("bls-koopman", description="Learn a vehicle from recordings, and fly it with MPC.")
    parser.add_argument("--version", action="version", version=__version__)
    verbs = parser.add_subparsers(dest="verb", required=True, metavar="VERB")
    for verb, (declare, _, about) in _VERBS.items():
        declare(verbs.add_parser(verb, help=about, description=about))
    options, rest = parser.parse_known_args(arguments)
    if rest and hasattr(options, "recordings") and not any(word.startswith("-") for word in rest):
        options.recordings = [*options.recordings, *map(_path, rest)]  # argparse takes none that follow an option
    elif rest:
        parser.error(f"unrecognized arguments: {' '.join(rest)}")
    return _run(options.verb, options)


def trainer(arguments: Sequence[str] | None = None) -> int:
    """Run `trainer`, which is `bls-koopman train`."""
    parser = argparse.ArgumentParser("trainer", description=_VERBS["train"][2])
    _train(parser)
    return _run("train", parser.parse_args(arguments))


def _run(verb: str, options: argparse.Namespace) -> int:
    escape_what_cannot_be_printed()
    try:
        with as_interrupts():  # so that they too stop the nodes in order, and remove partial files
            return getattr(import_module(f"{__package__}.{_VERBS[verb][1]}"), verb.replace("-", "_"))(options) or 0
    except BrokenPipeError:
        discard(sys.stdout)
        return 1
    except (InputError, OSError) as error:
        tell(printable(f"error: {error}"), sys.stderr)
        return 2
    except MemoryError:
        tell("error: out of memory. Keep less with --time, or lower the sizes in the 'model' section.", sys.stderr)
        return 2
    except ModuleNotFoundError as error:
        tell(f"error: {error}. Install it as docs/install.md says.", sys.stderr)
        return 2
    except KeyboardInterrupt:
        tell("stopped", sys.stderr)
        return 130
