"""The estimator's outputs: the state estimate, adapted input effects, and sensor faults."""

from dataclasses import dataclass, field

from ...arrays import Array


@dataclass(frozen=True, slots=True)
class Effects:
    """The controlled inputs u act as matrix @ u + offset did in training, and `delay` periods later."""

    matrix: Array
    offset: Array
    delay: int

    def of(self, inputs: list[float]) -> Array:
        return self.matrix.dot(inputs) + self.offset


@dataclass(slots=True)
class Estimate:
    """What is known at one step."""

    augmented: list[float]  # [state, memory] at the moment that this step's command will begin to act
    disturbance: Array
    state: list[float]  # as measured, with the estimate in place of a sample that is missing or not believed
    others: list[float]  # the inputs that are commanded elsewhere
    miss: Array | None = None  # the last change of state less the model's, on the steps that sample it
    afresh: bool = False  # time and state both leapt: this is another run
    held: bool = False  # some of `state` was not measured anew
    effects: Effects | None = None  # where they have been learned in flight
    jumps: dict[str, float] | None = None  # how far each state's datum has just moved
    filtered: Array | None = None  # `augmented` as of the measurement, on the steps that sample `miss`


@dataclass(slots=True)
class Findings:
    """What is wrong with the measurements."""

    fault: str = ""  # why there is no estimate
    warnings: list[str] = field(default_factory=list)
    alarms: dict[str, str] = field(default_factory=dict)  # by their names in stop_on
