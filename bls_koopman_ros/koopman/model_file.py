"""The .npz model file: plain arrays, checked on the way in. docs/model-file.md gives the format."""

import json
import math
import zipfile
import zlib
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ..arrays import Array
from ..errors import InputError
from ..files import write_whole
from ..vehicle import ACTIVATIONS, MAX_DELAY_STEPS, MAX_INPUTS, MAX_LAGS, MAX_STATES
from .coverage import Coverage
from .curves import Curves
from .dynamics import Dynamics
from .idle import IdleDirections
from .lifting import QUADRATIC, Lifting
from .memory import Memory
from .plane import Plane
from .products import DEGREE, FORMS, Products
from .statistics import Statistics

FORMAT_VERSION = 4
MAX_RIVALS = 64
MAX_BYTES = 512 << 20  # unpacked; a model at the limit on nodes takes 130 MB
_CURVES = ("rest", "mixer", "commands", "thrusts")
_FLAGS = ("midpoint", "baseline_has_curves")
_LIFTING = ("angles", "columns", "centre", "scale", "low", "high", "feature_weights", "enhancement_weights")


@dataclass(frozen=True, eq=False, repr=False)
class Contents:
    """All that a model file holds."""

    A_b: Array
    B_b: Array
    period: float
    state_names: tuple[str, ...]
    input_names: tuple[str, ...]
    invariant: Array
    wraps: Array
    lifting: Lifting
    memory: Memory
    statistics: Statistics
    provenance: dict[str, Any]
    baseline: Dynamics  # the best linear model of the same data, to be scored beside this one
    idle: IdleDirections
    curves: Curves
    plane: Plane | None
    coverage: Coverage
    extrapolation: Array | None  # this and the next are as in `Dynamics`
    start_gains: Array | None
    baseline_has_curves: bool  # the baseline reads the inputs' effects, as in format 2, and not the inputs
    midpoint: bool  # its predictions are better by `roll_midpoint`
    rivals: tuple[Dynamics, ...]  # other fits of the data: linear, or with the same few nodes

    @property
    def C_b(self) -> Array:
        """Equations (16), (17), (27) and (28). The lifted vector begins with the state, so they give [I, 0]."""
        return np.eye(len(self.state_names), len(self.A_b))


class _Fault(Exception):
    """What is wrong with a model file."""


def write(path: Path, model: Contents) -> None:
    """Write a model."""
    arrays: dict[str, Any] = {
        "format_version": FORMAT_VERSION,
        "provenance": json.dumps(model.provenance),
        "activation": model.lifting.activation,
        "idle_directions": model.idle.rows,
        **{f"curve_{name}": getattr(model.curves, name) for name in _CURVES},
        **{f"coverage_{name}": value for name, value in vars(model.coverage).items()},
        **{f"product_{name}": value for name, value in vars(model.lifting.products).items()},
        "plane": np.array(model.plane or (), int),
        "idle_values": model.idle.values,
        **{name: getattr(model, name) for name in _FLAGS},
        "rivals": len(model.rivals),
    }
    linear = {"baseline_": model.baseline, **{f"rival_{index}_": rival for index, rival in enumerate(model.rivals)}}
    arrays.update({f"{prefix}weights": dynamics.weights for prefix, dynamics in linear.items()})
    for prefix, memory in (("", model.memory), *((prefix, dynamics.memory) for prefix, dynamics in linear.items())):
        arrays[f"{prefix}input_lags"] = np.array(memory.input_lags, float)
        arrays[f"{prefix}state_lags"] = np.array(memory.state_lags, float)
        arrays[f"{prefix}input_delay"] = memory.delay
    optional = {
        "extrapolation": model.extrapolation,
        "start_gains": model.start_gains,
        "baseline_start_gains": model.baseline.start_gains,
    }
    arrays.update({name: value for name, value in optional.items() if value is not None})
    for name in ("A_b", "B_b", "C_b", "period", "state_names", "input_names", "invariant", "wraps"):
        arrays[name] = getattr(model, name)
    arrays.update({f"lifting_{name}": getattr(model.lifting, name) for name in _LIFTING})
    arrays.update({f"data_{name}": value for name, value in vars(model.statistics).items()})
    with write_whole(path) as stream:
        np.savez(stream, **arrays)


def read(path: Path) -> Contents:
    """Read and check a model."""
    try:
        return _contents(_Arrays(_load(path)))
    except (FileNotFoundError, IsADirectoryError, PermissionError, NotADirectoryError) as error:
        raise InputError(f"{path}: cannot read the model: {error.strerror}. Check the path.") from None
    except _Fault as fault:
        cause = str(fault)
    except (zipfile.BadZipFile, zlib.error, ValueError, EOFError, OSError, RuntimeError):
        cause = "it is cut short, damaged or not an .npz of plain arrays"
    raise InputError(f"{path}: not a usable model: {cause}. Copy it again, or make one with 'trainer'.")


def _load(path: Path) -> dict[str, Array]:
    """Load the arrays, after reading from their headers how much memory they will take."""
    arrays, total = {}, 0
    with zipfile.ZipFile(path) as archive:
        for entry in archive.infolist():
            with archive.open(entry) as stream:
                old = np.lib.format.read_magic(stream) == (1, 0)
                shape, _, kind = (np.lib.format.read_array_header_1_0 if old else np.lib.format.read_array_header_2_0)(
                    stream
                )
                total += max(entry.file_size, math.prod(shape) * kind.itemsize)
                if total > MAX_BYTES:
                    raise _Fault(f"it is too large, past the limit of {MAX_BYTES >> 20} MB unpacked")
                stream.seek(0)
                arrays[entry.filename.removesuffix(".npy")] = np.lib.format.read_array(stream, allow_pickle=False)
    return arrays


class _Arrays:
    """A file's arrays, each checked as it is taken."""

    def __init__(self, arrays: dict[str, Array]) -> None:
        self._arrays = arrays

    def take(self, name: str, kinds: str, *shape: int | None) -> Any:
        if name not in self._arrays:
            raise _Fault(f"'{name}' is missing")
        array = self._arrays[name]
        fits = array.ndim == len(shape) and all(
            want in (None, got) for want, got in zip(shape, array.shape, strict=True)
        )
        if array.dtype.kind not in kinds or not fits:
            raise _Fault(f"'{name}' has the wrong type or shape ({array.dtype}, {array.shape})")
        if kinds == "f" and not np.isfinite(array := array.astype(float, copy=False)).all():
            raise _Fault(f"'{name}' holds values that are not finite")
        return array if shape else array.item()

    def optional(self, name: str, *shape: int) -> Array | None:
        return self.take(name, "f", *shape) if name in self._arrays else None

    def migrate(self, states: int, inputs: int) -> None:
        """Bring the arrays of an older format up to this one."""
        version = self.take("format_version", "iu")
        if version == 1:
            idle = IdleDirections.none(inputs)
            self._arrays |= {"idle_directions": idle.rows, "idle_values": idle.values}
            self._arrays |= {f"curve_{name}": getattr(Curves.straight(inputs), name) for name in _CURVES}
            self._arrays |= {"plane": np.zeros(0, int), "levelled": np.zeros(states, bool)}
            self._arrays |= {"midpoint": np.array(False), "rivals": np.array(0)}
        if version <= 2:
            products = Products.none(len(self.take("lifting_columns", "i", None)))
            self._arrays |= {f"product_{name}": value for name, value in vars(products).items()}
            self._arrays |= {"baseline_has_curves": np.array(True)}
        if version <= 3:
            self._arrays |= {f"coverage_{name}": value for name, value in vars(self._coverage(states, inputs)).items()}
            self._arrays |= {"data_disturbance": np.zeros((0, states))}

    def _coverage(self, states: int, inputs: int) -> Coverage:
        """Recover what it can from the range of the inputs' effects, and from the list of the excited ones."""
        curves, provenance = _curves(self, inputs), json.loads(self.take("provenance", "U"))
        _require(isinstance(provenance, dict), "provenance")
        low, high = (self.take(f"data_{end}", "f", states + inputs)[states:] for end in ("low", "high"))
        least, most = (
            np.diagonal([curves.command(row) for row in curves.rest + np.diag(end - curves.rest)])
            for end in (low, high)
        )
        names = self.take("input_names", "U", inputs)
        independent, tilts = np.isin(names, provenance.get("excited", names)), self.take("levelled", "b", states)
        rested = np.minimum(curves.rest - low, high - curves.rest) > (high - low) / 4
        return Coverage(least, most, independent, rested & (tilts.any() or independent.all()), tilts)


def _require(condition: Any, name: str) -> None:
    if not condition:
        raise _Fault(f"'{name}' is out of range")


def _contents(arrays: _Arrays) -> Contents:
    take = arrays.take
    version = take("format_version", "iu")
    if version > FORMAT_VERSION:
        raise _Fault(f"its format version {version} is newer than this release's {FORMAT_VERSION}; upgrade to read it")
    _require(version >= 1, "format_version")
    state_names, input_names = (tuple(take(name, "U", None).tolist()) for name in ("state_names", "input_names"))
    states, inputs = len(state_names), len(input_names)
    _require(0 < states <= MAX_STATES and 0 < inputs <= MAX_INPUTS, "state_names or input_names")
    arrays.migrate(states, inputs)
    memory = _memory(arrays, "", states, inputs)
    lifting, provenance = _lifting(arrays, memory), json.loads(take("provenance", "U"))
    _require(np.array_equal(take("C_b", "f", states, lifting.size), np.eye(states, lifting.size)), "C_b")
    _require(take("period", "f") > 0, "period")
    _require(isinstance(provenance, dict), "provenance")
    _require(0 <= take("rivals", "i") <= MAX_RIVALS, "rivals")
    invariant, wraps = take("invariant", "b", states), take("wraps", "b", states)
    idle, plane = take("idle_directions", "f", None, inputs), take("plane", "i", None).tolist()
    _require(len(set(plane) & set(range(states))) == len(plane) in (0, 3), "plane")

    extrapolation = arrays.optional("extrapolation", states, lifting.augmented_size)

    def other(prefix: str) -> Dynamics:
        own, gains = _memory(arrays, prefix, states, inputs), arrays.optional(f"{prefix}start_gains", states)
        if own == memory and take(f"{prefix}weights", "f", states, None).shape[1] == lifting.size + inputs:
            return Dynamics(lifting, memory, take(f"{prefix}weights", "f", states, None), extrapolation, gains)
        plain = Lifting.linear(np.zeros((1, states + own.size)), invariant, wraps)
        return Dynamics(plain, own, take(f"{prefix}weights", "f", states, plain.size + inputs), None, gains)

    return Contents(
        A_b=take("A_b", "f", lifting.size, lifting.size),
        B_b=take("B_b", "f", lifting.size, inputs),
        period=take("period", "f"),
        state_names=state_names,
        input_names=input_names,
        invariant=invariant,
        wraps=wraps,
        lifting=lifting,
        memory=memory,
        statistics=_statistics(arrays, memory),
        provenance=provenance,
        baseline=other("baseline_"),
        curves=_curves(arrays, inputs),
        plane=Plane(*plane) if plane else None,
        coverage=Coverage(
            take("coverage_least", "f", inputs),
            take("coverage_most", "f", inputs),
            take("coverage_independent", "b", inputs),
            take("coverage_rested", "b", inputs),
            take("coverage_tilts", "b", states),
        ),
        extrapolation=extrapolation,
        start_gains=arrays.optional("start_gains", states),
        idle=IdleDirections(idle, take("idle_values", "f", len(idle))),
        **{name: take(name, "b") for name in _FLAGS},
        rivals=tuple(other(f"rival_{index}_") for index in range(take("rivals", "i"))),
    )


def _memory(arrays: _Arrays, prefix: str, states: int, inputs: int) -> Memory:
    input_lags, state_lags = (
        tuple(arrays.take(f"{prefix}{kind}_lags", "f", None).tolist()) for kind in ("input", "state")
    )
    delay = arrays.take(f"{prefix}input_delay", "i")
    _require(all(len(lags) <= MAX_LAGS and min(lags, default=1) > 0 for lags in (input_lags, state_lags)), "the lags")
    _require(0 <= delay <= MAX_DELAY_STEPS, f"{prefix}input_delay")
    return Memory(states, inputs, input_lags, state_lags, delay)


def _lifting(arrays: _Arrays, memory: Memory) -> Lifting:
    take = arrays.take
    angles, columns = take("lifting_angles", "i", None), take("lifting_columns", "i", None)
    centre, scale, low, high = (take(f"lifting_{name}", "f", len(columns)) for name in _LIFTING[2:6])
    features = take("lifting_feature_weights", "f", len(columns) + 1, None)
    enhancements, activation = take("lifting_enhancement_weights", "f", None, None), take("activation", "U")
    size = memory.states + memory.size
    by_signal = (take(f"product_{name}", "f", len(columns)) for name in ("gain", "shift", "low", "high"))
    products = Products(take("product_factors", "i", None, DEGREE), *by_signal)
    lifting = Lifting(activation, size, angles, columns, centre, scale, low, high, features, enhancements, products)
    _require(np.isin(products.factors, range(1 + len(FORMS) * len(columns))).all(), "product_factors")
    _require(activation in (*ACTIVATIONS, QUADRATIC), "activation")
    _require(np.isin(angles, range(memory.states)).all(), "lifting_angles")
    _require(np.isin(columns, range(lifting.constant)).all(), "lifting_columns")
    _require((scale > 0).all(), "lifting_scale")
    _require(0 <= lifting.fan_in <= lifting.features, "lifting_enhancement_weights")
    _require(lifting.features or not lifting.random_nodes, "lifting_enhancement_weights")
    return lifting


def _curves(arrays: _Arrays, inputs: int) -> Curves:
    rest, mixer = arrays.take("curve_rest", "f", inputs), arrays.take("curve_mixer", "f", None, inputs)
    commands = arrays.take("curve_commands", "f", len(mixer), None)
    thrusts = arrays.take("curve_thrusts", "f", *commands.shape)
    if len(mixer):
        _require(np.linalg.matrix_rank(mixer) == inputs, "curve_mixer")
        _require(commands.shape[1] >= 3 and (np.diff(commands) > 0).all(), "curve_commands")
        _require((np.diff(thrusts) >= 0).all(), "curve_thrusts")
    return Curves(rest, mixer, commands, thrusts)


def _statistics(arrays: _Arrays, memory: Memory) -> Statistics:
    states, signals = memory.states, memory.states + memory.inputs
    shapes: dict[str, tuple[int | None, ...]] = {
        **dict.fromkeys(("low", "high", "mean"), (signals,)),
        **dict.fromkeys(("process_noise", "sensor_noise", "motion", "intercept"), (states,)),
        "disturbance": (None, states),
        "slope_spread": (),
        "slope": (states, states + memory.size),
        "first_memory": (memory.size, signals + 1),
    }
    return Statistics(**{name: arrays.take(f"data_{name}", "f", *shape) for name, shape in shapes.items()})
