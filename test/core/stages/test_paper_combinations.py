"""A paper's method takes no protection away in a combination that it was not made for."""

import pytest

from ihc_core import Settings
from ihc_core.assembly import build_stage
from ihc_core.records import LightKind
from ihc_core.stages.classifier.stage import Classifier
from support.planner import CAR, OVERHEAD, Drive
from support.scenes import lights, scene


@pytest.mark.parametrize(
    ("policy", "mode"),
    [("li", "matrix"), ("li", "cutoff"), ("lopez", "switch"), ("rebut", "matrix")],
)
def test_a_policy_outside_its_mode_warns_once_and_is_the_default(policy, mode, caplog):
    paper, default = Drive(policy=policy, mode=mode), Drive(mode=mode)
    for placed, more in (([], {"streetlight_rad": OVERHEAD}), ([CAR], {}), ([], {})):
        one, other = (drive.settled(*placed, **more) for drive in (paper, default))
        assert (one.reasons, one.left.tolist()) == (other.reasons, other.left.tolist())
    assert caplog.text.count(f"policy {policy} is for mode") == 1


@pytest.mark.parametrize("method", ["accumulation", "follow", "kalman", "alpha_beta"])
def test_every_tracker_lets_the_planner_see_street_lights(method):
    stage = build_stage(
        "plausibility", Settings().with_values({"plausibility.method": method}).plausibility
    )
    street = lights(scene(), [(200, 90), (300, 150)], LightKind.STREETLIGHT, confidence=0)
    assert stage.process(street).kind.tolist() == [LightKind.STREETLIGHT] * 2


def test_thresholds_that_the_model_does_not_have_are_named(caplog):
    Classifier(Settings().with_values({"classifier.thresholds": "refitted"}).classifier)
    assert "lights ignores it" in caplog.text
