"""The verbs train, check and evaluate."""

import json
from argparse import Namespace
from dataclasses import replace
from pathlib import Path

from ..errors import InputError, suggest
from ..files import check_output
from ..koopman.model import KoopmanModel
from ..koopman.verdict import Verdict
from ..learning import train as training
from ..learning.data.scores import Comparison
from ..learning.verify import evaluation
from ..learning.verify.notes import controller_of, flight_notes, idle_notes
from ..learning.verify.readiness import loop_errors
from ..learning.verify.warnings import data_warnings, result_warnings
from ..recordings.loading import Dataset, load
from ..reports.changes import what_changed
from ..reports.equations import TITLE, Equations
from ..reports.response import Response, limit_use
from ..reports.scores import describe, effect_rows, gain_rows, score_rows
from ..reports.text import table
from ..vehicle import Vehicle
from ..vehicle.keys import read_yaml
from ..workflows import checking
from .main import say

BAND = 0.05  # of a rehearsed step


def train(options: Namespace) -> None:
    content = read_yaml(options.vehicle, "vehicle file")
    vehicle, sources = Vehicle.parse(content, str(options.vehicle)), (*options.recordings, options.vehicle)
    vehicle.require_answers()
    check_output(options.output, sources)
    if options.report:
        check_output(options.report, (*sources, options.output))
    data = load(options.recordings, vehicle, options.msg_dir, say, options.time)
    data.warnings += data_warnings(vehicle, data.episodes)
    origin = {"recordings": [path.resolve().name for path in options.recordings], "vehicle": content}
    origin |= {"doubts": data.doubts} if data.doubts else {}
    origin |= {"left_out": dict(data.left_out)} if data.left_out else {}
    try:
        result = training.train(vehicle, data.episodes, options.seed, say, origin)
    except InputError as error:
        raise InputError(f"{', '.join(map(str, options.recordings))}: {error}") from None
    model = replace(result.model, source=str(options.output))
    model.save(options.output)
    say(f"\nmodel: {describe(model)}\n")
    _show_learned(model, vehicle)
    _report(model, vehicle, data, result.held_out, "on held-out blocks of time", options.report)
    if (controller := controller_of(model, vehicle)) and (errors := loop_errors(controller)):
        rows: list[list[object]] = [["signal", "ahead", "model / hold last value"]]
        rows += [[name, f"{ahead:g} s", f"{share:.0%}"] for name, (ahead, share) in errors.items()]
        say(f"\nHeld-out error that the verdict goes by, once the loop has had time to answer:\n{table(rows)}\n")
    if changes := what_changed(model, vehicle, data.by_name, data.flights):
        say("\n".join([*changes, ""]))
    say("\n".join([*(f"checked: {text}" for text in result.verdict.checked), f"wrote {options.output}"]))
    say(f"verdict: {result.verdict.line}")


def check(options: Namespace) -> int:
    model = KoopmanModel.load(options.model)
    vehicle = Vehicle.load(options.vehicle) if options.vehicle else model.vehicle()
    verdict = checking.check(model, vehicle, options.recordings, options.msg_dir, options.time)
    if options.json:
        print(json.dumps(verdict.as_json(), indent=2))
    else:
        say("\n".join(_details(verdict, _notes(model, vehicle))))
    return 0 if verdict.ready else 1


def _notes(model: KoopmanModel, vehicle: Vehicle) -> list[str]:
    controller = controller_of(model, vehicle)
    return idle_notes(model, vehicle) + (flight_notes(controller) if controller else [])


def _details(verdict: Verdict, notes: list[str]) -> list[str]:
    lines = [f"checked: {text}" for text in verdict.checked] + [f"not checked: {text}" for text in verdict.unchecked]
    lines += [f"note: {text}" for text in notes]
    lines += [f"fault: {reason}" for reason in verdict.reasons[1:]]
    lines += [f"it may not explore: {verdict.cannot_hold}"] if verdict.cannot_hold else []
    return [*lines, f"verdict: {verdict.line}"]


def evaluate(options: Namespace) -> None:
    model = KoopmanModel.load(options.model)
    vehicle = Vehicle.load(options.vehicle) if options.vehicle else model.vehicle()
    model.check_against(vehicle)
    if options.report:
        if not options.recordings:
            raise InputError("--report shows predictions of recorded runs. Name at least one recording.")
        check_output(options.report, (*options.recordings, options.model, *filter(None, [options.vehicle])))
    if options.recordings:
        data = load(options.recordings, vehicle, options.msg_dir, say, options.time)
        steps = options.horizon and max(1, round(options.horizon / vehicle.period))
        scores = (
            evaluation.free_run(model, data.episodes)
            if options.free_run
            else evaluation.evaluate(model, data.episodes, steps)
        )
        say(f"\nmodel: {describe(model)}\n")
        _report(model, vehicle, data, scores, "on these recordings", options.report)
    if options.fly or options.step or not options.recordings:
        _fly(model, vehicle, dict(options.step))


def _show_learned(model: KoopmanModel, vehicle: Vehicle) -> None:
    equations = Equations(model, vehicle)
    say("\n".join([f"{TITLE}:", *equations.leading(), *(f"  {note}" for note in equations.notes()), ""]))
    if gains := gain_rows(model):
        say(f"{gains[0]}:\n{table(gains[1])}\n")


def _report(
    model: KoopmanModel, vehicle: Vehicle, data: Dataset, scores: Comparison, where: str, page: Path | None
) -> None:
    title, rows = score_rows(scores, vehicle, whole=len(scores.states) == 1)
    doubts = [f"{cause}. To mend it, {mend}." for cause, mend in model.provenance.get("doubts", {}).items()]
    warnings = doubts + data.warnings + result_warnings(scores, model)
    say(f"{title}, {where}:\n{table(rows)}\n")
    title, rows = effect_rows(model, vehicle, data.episodes)
    notes = _notes(model, vehicle)
    say(f"{title}:\n{table(rows)}\n")
    for line in [*(f"note: {note}" for note in notes), *(f"warning: {warning}" for warning in warnings)]:
        say(line)
    if page:
        from ..reports.page import write_page  # matplotlib takes half a second to import

        write_page(
            page,
            model,
            vehicle,
            data.episodes,
            scores,
            [*notes, *data.notes, f"Errors are measured {where}."],
            warnings,
        )
        say(f"wrote {page}")


def _fly(model: KoopmanModel, vehicle: Vehicle, sizes: dict[str, float]) -> None:
    from ..workflows.rehearsal import rehearse

    for name in sizes.keys() - vehicle.controller.track.keys():
        raise InputError(f"--step: '{name}' is not a tracked signal. {suggest(name, vehicle.controller.track)}")
    runs = rehearse(model, vehicle, sizes)
    say("\nThe controller, flown against the learned model. This checks weights and limits, not the model.")
    for run in runs:
        size, unit = run.target - run.start, run.state.unit
        response = Response.of(
            run.states[:, vehicle.states.index(run.state)], run.target, BAND * abs(size), vehicle.period
        )
        flown = len(run.states) * vehicle.period
        settling = (
            f"no settling within {flown:g} s"
            if response.settling is None
            else f"settling time {response.settling:.3g} s"
        )
        say(
            f"{run.state.name}, a step of {f'{size:+.3g} {unit}'.strip()}: {settling} (to {BAND:.0%}), "
            f"overshoot {response.overshoot / abs(size):.1%}, final error {response.final_error:.2g}"
        )
        lines = limit_use(vehicle, run.states, run.commands) + [f"warning: {run.failures} steps failed"] * bool(
            run.failures
        )
        say("\n".join(f"  {line}" for line in lines))
