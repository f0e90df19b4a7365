"""A simulated vehicle and the controller."""

from bls_koopman_ros.nodes.common.launching import NAMESPACE, RECORD, describe
from bls_koopman_ros.simulation.presets import preset

ARGUMENTS = {
    "depth": ("", "the depth to fly to, m; empty for 50, or with the ROV, 22"),
    "north": ("", "for the ROV: the place to fly to, m"),
    "east": ("", "for the ROV: the place to fly to, m"),
    "heading": ("", "for the AUV and the ROV: the heading to fly to, rad clockwise from north"),
    "speed": ("", "for the AUV: the speed to fly at, m/s"),
    "sim": ("dsrv_paper", "the simulated vehicle: dsrv_paper, dsrv, auv or rov"),
    "model": ("", "a model file; empty for the shipped one"),
    "vehicle": ("", "a vehicle file; empty for the shipped one"),
    "lock_step": ("false", "run on /clock, as fast as the controller answers"),
    "duration": ("0", "seconds to simulate; 0 for no end"),
    "seed": ("0", "seed of the sensor noise"),
    **NAMESPACE,
    **RECORD,
}


def nodes(launch):
    simulated, text, lock_step = preset(launch.text["sim"]), launch.text, launch.flag("lock_step")
    common = {"vehicle": text["vehicle"] or str(simulated.vehicle_path), "use_sim_time": lock_step}
    setpoints = {
        **simulated.goal,
        **{name: launch.number(name) for name in ("north", "east", "depth", "heading", "speed") if text[name]},
    }
    control = {
        "model": text["model"] or str(simulated.model_path),
        **{f"setpoint.{k}": v for k, v in setpoints.items()},
    }
    simulation = {"preset": simulated.name, "lock_step": lock_step, "recorded": bool(text["record"])}
    simulation["wait_for"] = 1 + simulation["recorded"]
    return [
        launch.node(
            simulated.node, {**simulation, "duration": launch.number("duration"), "seed": launch.number("seed")}
        ),
        launch.node("bemp_controller_node", {**common, **control}),
        *([launch.node("recorder_node", {**common, "output": text["record"]})] if text["record"] else []),
    ]


def generate_launch_description():
    return describe(ARGUMENTS, nodes)
