import codecs

import pytest

from ihc_core.config.led_layout import read_layout
from ihc_core.config.package_files import shipped_names
from ihc_core.errors import InputError
from ihc_core.pipeline import Pipeline
from ihc_core.settings import Settings, ros_yaml
from ihc_lab.manual.reference import generated_files

TEXT = "# Größe\nbeam_planner:\n  mode: cutoff\n  min_speed_kmh: 50\n"


def load(tmp_path, content):
    path = tmp_path / "p.yaml"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return Settings.load(files=[path])


def test_generated_files_match_the_declarations():
    assert all(path.read_text() == text for path, text in generated_files().items()), (
        "run `make docs`"
    )
    assert Settings.load() == Settings()


@pytest.mark.parametrize(
    "content",
    [
        TEXT,
        codecs.BOM_UTF8 + TEXT.encode(),
        TEXT.encode("utf-16"),
        TEXT.encode("utf-16-le"),
        TEXT.encode("cp1252"),
        TEXT.replace("\n", "  \r\n"),
        TEXT.replace("  ", "\t"),
        TEXT.upper(),
        "/ihc/beam_planner:\n  ros__parameters: {mode: cutoff, min_speed_kmh: 50, use_sim_time: false}",
        "ihc:\n  beam_planner:\n    ros__parameters: {mode: cutoff, min_speed_kmh: '50'}",
        "/**:\n  ros__parameters: {mode: cutoff, min_speed_kmh: 5e1}",
    ],
)
def test_parameter_files_are_read_as_people_save_them(tmp_path, content):
    planner = load(tmp_path, content).beam_planner
    assert (planner.mode, repr(planner.min_speed_kmh)) == ("cutoff", "50.0")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("beam_planner: {min_sped_kmh: 3}", "did you mean beam_planner.min_speed_kmh"),
        ("beam_planer: {mode: switch}", "did you mean beam_planner"),
        ("beam_planner: {min_speed_kmh: 900}", "from 0 to 200 km/h"),
        ("beam_planner: {min_speed_kmh: .nan}", "must be a number"),
        ("blob_detector: {max_spots: 1.5}", "whole number"),
        ("beam_planner: {provident: maybe}", "true or false"),
        ("camera: {fps: 1}\ncamera: {fps: 2}", "line 2.*given twice"),
        ("camera: [", "not valid YAML"),
        ("- 1", "key: value"),
        ("#" * 300_000, "larger than the limit"),
        ("a: &a [*a]", "too deep"),
    ],
    ids=lambda value: value[:30],
)
def test_bad_files_are_refused_with_the_reason(tmp_path, content, message):
    with pytest.raises(InputError, match=message):
        load(tmp_path, content)


def test_a_saved_tuning_loads_again(tmp_path):
    tuned = Settings.load("li", assignments=["plausibility.hold_s=0.7"])
    assert load(tmp_path, ros_yaml(tuned.tuning())) == tuned


@pytest.mark.parametrize("preset", shipped_names("config/presets", ".yaml"))
def test_every_preset_finds_the_car_ahead(preset, following, ihc):
    status, out, _ = ihc("detect", following / "5.png", "--preset", preset)
    assert status == 0
    assert '"taillight"' in out or '"headlight"' in out


def test_default_layout_has_84_leds_that_narrow_towards_the_centre():
    layout = read_layout("matrix84")
    widths = layout.cells_rad[0, 30:58, 1] - layout.cells_rad[0, 30:58, 0]
    assert layout.is_low.shape == (2, 84)
    assert layout.is_low.sum(axis=1).tolist() == [30, 30]
    assert widths[14] < widths[0] / 3


def test_a_layout_of_another_size_reaches_planner_and_gate(tmp_path):
    rows = "[{edges_deg: [-20, 20], elevation_deg: [-5, -0.6], low_beam: true}, "
    rows += "{leds: 12, azimuth_deg: [-15, 15], elevation_deg: [-0.6, 4]}]"
    (tmp_path / "l.yaml").write_text(f"{{forward_m: 2, side_m: 0.6, height_m: 0.8, rows: {rows}}}")
    pipeline = Pipeline(Settings().with_values({"beam_planner.layout": tmp_path / "l.yaml"}))
    assert pipeline.headlamp.command.left.tolist() == [1] + [0] * 12
