"""Excitation and a recorder, on a real vehicle or a simulated one. The vehicle starts to move at once."""

from bls_koopman_ros.errors import InputError
from bls_koopman_ros.nodes.common.launching import NAMESPACE, REMAP, describe
from bls_koopman_ros.simulation.presets import preset

ARGUMENTS = {
    "output": (None, "folder of the new bag"),
    "vehicle": ("", "the vehicle file; with sim, empty for the shipped one"),
    "duration": ("1200", "seconds of excitation"),
    "amplitude": ("1.0", "share of each input's range to use"),
    "hold": ("0", "typical length of a step, s; 0: from the period and the rate limits"),
    "seed": ("0", "seed of the steps and sweeps"),
    "sim": ("", "also start a simulated vehicle, dsrv or auv, in lock-step"),
    **NAMESPACE,
    **REMAP,
}


def nodes(launch):
    text = launch.text
    simulated = preset(text["sim"]) if text["sim"] else None
    if not (simulated or text["vehicle"]):
        raise InputError("give vehicle:=FILE for a real vehicle, or sim:=auv for a simulated one.")
    common = {"vehicle": text["vehicle"] or str(simulated.vehicle_path), "use_sim_time": bool(simulated)}
    pattern = {name: launch.number(name) for name in ("duration", "amplitude", "hold", "seed")}
    started = [
        launch.node("recorder_node", {**common, "output": text["output"]}),
        launch.node("excitation_node", {**common, **pattern}),
    ]
    if simulated:
        simulation = {
            "preset": simulated.name,
            "lock_step": True,
            "wait_for": 2,
            "recorded": True,
            "seed": pattern["seed"],
        }
        started.append(launch.node(simulated.node, simulation))
    return started


def generate_launch_description():
    return describe(ARGUMENTS, nodes)
