import pytest
from scipy.spatial.transform import Rotation
from support import CONFIG, LINEAR_YAML

from bls_koopman_ros import InputError
from bls_koopman_ros.control.estimation.inbox import Inbox
from bls_koopman_ros.vehicle import Input, Vehicle


def load(tmp_path, text, encoding="utf-8"):
    (tmp_path / "v.yaml").write_bytes(text.encode(encoding))
    return Vehicle.load(tmp_path / "v.yaml")


@pytest.mark.parametrize("path", sorted(CONFIG.glob("*.yaml")), ids=lambda path: path.name)
def test_shipped_files_load(path):
    assert Vehicle.load(path).period > 0


@pytest.mark.parametrize(
    ("change", "encoding"),
    [
        (lambda text: text, "utf-8-sig"),
        (lambda text: text, "utf-16"),
        (lambda text: text, "utf-16-le"),
        (lambda text: "# 20\u00b0\n" + text, "cp1252"),
        (lambda text: text.replace("\n", "\r\n"), "utf-8"),
        (lambda text: text.replace("\n  ", "\n\t"), "utf-8"),
        (lambda text: text.replace("0.1", "1e-1").replace("true", "Yes"), "utf-8"),
        (lambda text: text.replace("period", "Period").replace("-1,", '"-1",'), "utf-8"),
        (lambda text: f"---\n{text}...\n", "utf-8"),
    ],
)
def test_a_file_reads_the_same_however_it_was_saved(tmp_path, change, encoding):
    assert load(tmp_path, change(LINEAR_YAML), encoding) == load(tmp_path, LINEAR_YAML)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("invariant", "invarient", r"states.depth.invarient: unknown key. Did you mean 'invariant'"),
        ("period: 0.1", "", "period: missing"),
        ("period: 0.1", "period: 0,1", "period: '0,1' is not a finite number"),
        ("period: 0.1", "period: .nan", "period"),
        ("max: 1", "max: 0,5", "a comma split a number"),
        ("max: 1", "max: -2", "min -1 is not below max -2"),
        ("max: 1", "max: 1, neutral: 3", "neutral"),
        ("{depth: 1}", "{dept: 1}", "controller.track.dept: not a state. Did you mean 'depth'"),
        ("  rate:", "  depth:", "line 4: 'depth' is given twice"),
        ("field: data", "field: data[0]", "line 6.*quote"),
        ("controller:", "model: {feature_nodes: 1e9}\ncontroller:", "model.feature_nodes.*0 to 4000"),
        ("controller:", "constants: {fin: {a: 1}}\ncontroller:", "constants.fin: no controlled.*mean 'fins'"),
        ("controller:", "constants: {odom: {a: 1}}\ncontroller:", "constants.odom: no controlled input"),
        ("controller:", "constants: {fins: {a: 1}, /fins: {}}\ncontroller:", "constants.fins: .*twice"),
        ("controller:", "constants: {fins: {a: {b: 1}}}\ncontroller:", "constants.fins.a: expected one value"),
        ("controller:", "constants: {fins: {a: 0,5}}\ncontroller:", "constants.fins.5: expected one value"),
        ("states:\n", "states:\n" + "".join(f"  s{n}: {{}}\n" for n in range(70)), "limit of 64"),
    ],
)
def test_a_mistake_is_named_with_its_file(tmp_path, old, new, message):
    with pytest.raises(InputError, match=f"v.yaml.*{message}"):
        load(tmp_path, LINEAR_YAML.replace(old, new))


def test_neutral_is_zero_or_else_mid_range():
    assert [Input(min=low, max=high).rest for low, high in ((-1, 3), (1100, 1900))] == [0, 1500]


@pytest.mark.parametrize(
    ("keys", "warning"),
    [
        ({"min": -1, "max": 3}, None),
        ({"min": 1100, "max": 1900, "neutral": 1500}, None),
        ({"min": 1100, "max": 1900}, "1500, which is mid-range"),
        ({"min": 0, "max": 1000}, "0, which is an end of its range"),
        ({"min": -5, "max": 0}, "0, which is an end of its range"),
    ],
)
def test_a_guessed_neutral_has_a_warning(keys, warning):
    doubt = Input("heave", **keys).doubtful_rest
    assert warning in doubt if warning else doubt is None


@pytest.mark.parametrize("topic", ["fins", "/fins"])
def test_constants_are_found_with_or_without_a_slash(tmp_path, topic):
    vehicle = load(tmp_path, f'{LINEAR_YAML}constants:\n  {topic}: {{"a[*]": 65535, header.frame_id: no}}\n')
    assert vehicle.constants_on("fins") == {"a[*]": "65535", "header.frame_id": "no"}


@pytest.mark.parametrize("encoding", ["cp1252", "cp850", "cp437", "mac_roman", "mixed"])
def test_a_unit_survives_a_legacy_code_page(tmp_path, encoding):
    text = "period: 1\nstates:\n  rate: {unit: °/s}\ninputs:\n  pulse: {unit: µs}\n"
    (tmp_path / "v.yaml").write_bytes(text.encode() + b"# caf\xe9" if encoding == "mixed" else text.encode(encoding))
    assert [signal.unit for signal in Vehicle.load(tmp_path / "v.yaml").signals] == ["°/s", "µs"]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ({"autopilot": "px4"}, "autopilot: 'px4' is not known"),
        ({"autopilot": "ardusub", "states": ["dept"]}, "states.dept: .* Did you mean 'depth'"),
        ({"autopilot": "ardusub", "states": {"depth": {"scale": -1}}}, "Remove 'scale'"),
        ({"autopilot": "ardurover", "inputs": ["heave"]}, "inputs.heave: ardurover has no such"),
        (
            {"autopilot": "ardurover", "world_velocity": {"x": "speed", "y": "sway_rate", "heading": "heading"}},
            "already",
        ),
        (
            {"autopilot": "ardurover", "world_velocity": {"x": "speed", "heading": "heading"}},
            "world_velocity.y: missing",
        ),
    ],
)
def test_an_autopilots_file_is_checked(content, message):
    with pytest.raises(InputError, match=message):
        Vehicle.parse(content)


def test_world_velocities_are_turned_alike_in_flight():
    states = {name: {"topic": "nav", "field": name} for name in ("vn", "ve", "vd", "yaw", "pitch", "roll")}
    turn = dict(zip(("x", "y", "z", "heading", "pitch", "roll"), states, strict=True))
    vehicle = Vehicle.parse({"period": 0.1, "states": states, "inputs": {"u": {}}, "world_velocity": turn})
    world = Rotation.from_euler("ZYX", [2.0, 0.3, -0.4]).apply([1.5, 0.2, -0.1])
    reading = Inbox(vehicle).offer("nav", [*world, 2.0, 0.3, -0.4], 1.0, 1.0)
    assert [reading.measured[name] for name in ("vn", "ve", "vd")] == pytest.approx([1.5, 0.2, -0.1])
