import pytest
import yaml

from ihc_core import InputError, Settings
from ihc_core.graph import namespace_under


def section(**values):
    return {"ros__parameters": values}


def written(folder, content):
    (folder / "car.yaml").write_text(yaml.safe_dump(content, sort_keys=False))
    return str(folder / "car.yaml")


def changes(folder, content, namespace=""):
    loaded, usual = Settings.load(files=[written(folder, content)], namespace=namespace), Settings()
    return {
        f"{node}.{key}": value
        for node, values in loaded.as_dict().items()
        for key, value in values.items()
        if value != getattr(getattr(usual, node), key)
    }


HIGH = section(height_m=2.0)


@pytest.mark.parametrize(
    ("namespace", "content"),
    [
        *(("", {name: HIGH}) for name in ("/**", "/ihc/*", "/ihc/**", "/*/camera", "/**/camera")),
        *(
            ("", {name: HIGH})
            for name in ("/*/*", "/*", "/front/camera", "/*/*/camera", "/other/**")
        ),
        *(
            ("car1", {name: HIGH})
            for name in ("/car1/**", "/car1/ihc/camera", "/*/ihc/*", "/car1/*")
        ),
        ("car1", {"/car2/ihc/camera": HIGH}),
        ("", {"ihc": {"camera": HIGH}}),
        ("", {"/**": {"camera": HIGH}}),
        ("", {"/**": section(height_m=3.0), "/ihc/camera": HIGH}),
        ("", {"/ihc/camera": HIGH, "/**": section(height_m=3.0)}),
    ],
    ids=str,
)
def test_a_section_reaches_our_node_just_where_rclpy_would_take_it(tmp_path, namespace, content):
    import rclpy

    file, context = written(tmp_path, content), rclpy.Context()
    context.init(args=["--ros-args", "--params-file", file])
    try:
        node = rclpy.create_node("camera", namespace=namespace_under(namespace), context=context)
        by_ros = node.declare_parameter("height_m", 1.3).value
        node.destroy_node()
    finally:
        context.try_shutdown()
    assert Settings.load(files=[file], namespace=namespace).camera.height_m == by_ros


def test_a_whole_cars_file_gives_each_node_only_its_own(tmp_path, caplog):
    content = {
        "/**": section(use_sim_time=True, min_speed_kmh=55, robot_name="a", gains={"p": [1, 2]}),
        "/ihc/**": section(steering_ratio=16),
        "/*/camera": section(left_m=0.2, video_device="/dev/video2"),
        "/camera": section(fps=5.0, pixel_format="yuyv"),
        "camera2": section(fps=6.0, io_method="mmap"),
        "/ihc/my_logger": section(rate=3),
        "nav": {"planner": section(mode="fast", plugins=["a"])},
    }
    assert changes(tmp_path, content) == {
        "camera.left_m": 0.2,
        "beam_planner.min_speed_kmh": 55,
        "headlamp.steering_ratio": 16,
    }
    assert not [record for record in caplog.records if record.levelname == "WARNING"]


@pytest.mark.parametrize(
    "content",
    [
        {"camera": HIGH},
        {"/camera": HIGH},
        {"/ihc/camera": HIGH},
        {"/ihc/camera": {"height_m": 2}},
        {"/ihc": HIGH},
        {"camera.height_m": 2},
        {"height_m": 2},
        {"/**": section(camera={"height_m": 2})},
        {"/**": {"height_m": 2}},
        HIGH,
    ],
    ids=str,
)
def test_the_shorter_forms_hold_in_any_namespace(tmp_path, content):
    assert changes(tmp_path, content, "car1") == {"camera.height_m": 2}


@pytest.mark.parametrize(
    ("content", "meant"),
    [
        ({"/ihc/camera": section(hight_m=2)}, "camera.height_m"),
        ({"/ihc/camera": section(min_speed_kmh=2)}, "beam_planner.min_speed_kmh"),
        ({"/ihc/*": section(min_sped_kmh=2)}, "beam_planner.min_speed_kmh"),
        ({"/*/camera": section(hight_m=2)}, "camera.height_m"),
        ({"camera": section(hight_m=2)}, "camera.height_m"),
        ({"/**/beam_planner": section(minspeed=2)}, "beam_planner."),
        ({"/ihc/beam_planer": section(mode="switch")}, "beam_planner"),
        ({"beam_planer": section(mode="switch")}, "beam_planner"),
    ],
    ids=str,
)
def test_a_slip_under_one_of_our_nodes_is_refused(tmp_path, content, meant):
    with pytest.raises(InputError, match=f"did you mean {meant}"):
        changes(tmp_path, content)


@pytest.mark.parametrize(
    ("content", "warning"),
    [
        ({"/**": section(min_sped_kmh=2)}, "did you mean min_speed_kmh"),
        ({"/car1/ihc/camera": HIGH}, "is --namespace right"),
    ],
)
def test_what_may_be_meant_for_us_is_not_passed_over_in_silence(tmp_path, caplog, content, warning):
    assert not changes(tmp_path, content)
    assert warning in caplog.text


def test_a_namespace_is_taken_as_people_type_it():
    assert {namespace_under(text) for text in ("car1", "/car1/", "/car1/ihc")} == {"/car1/ihc"}
    assert {namespace_under(text) for text in ("", "/", "ihc")} == {"/ihc"}
    with pytest.raises(InputError, match="namespace"):
        namespace_under("car-1")
