import pytest
from support import CONFIG, LINEAR_YAML

from bls_koopman_ros import InputError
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
        ("states:\n", "states:\n" + "".join(f"  s{n}: {{}}\n" for n in range(70)), "limit of 64"),
    ],
)
def test_a_mistake_is_named_with_its_file(tmp_path, old, new, message):
    with pytest.raises(InputError, match=f"v.yaml.*{message}"):
        load(tmp_path, LINEAR_YAML.replace(old, new))


def test_neutral_is_zero_or_else_mid_range():
    assert [Input(min=low, max=high).rest for low, high in ((-1, 3), (1100, 1900))] == [0, 1500]
