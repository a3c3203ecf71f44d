import pytest
from geometry_msgs.msg import TwistStamped, TwistWithCovarianceStamped
from nav_msgs.msg import Odometry

from support.rig import Rig, wait_for
from support.scenes import frames_of


@pytest.mark.parametrize("kind", [TwistStamped, TwistWithCovarianceStamped, Odometry])
def test_listen_only_takes_speed_from_a_topic_and_sends_nothing(tmp_path, kind):
    changes = ("--set", "headlamp.twist_topic=/twist", "--set", "headlamp.listen_only=true")
    changes += ("--set", "headlamp.may_acknowledge=true")  # The rig's adapter cannot stay silent.
    with Rig(tmp_path, "--composed", *changes) as rig:
        rig.speed_kmh = None
        twist, publisher = kind(), rig.node.create_publisher(kind, "/twist", 1)
        getattr(twist.twist, "twist", twist.twist).linear.x = 20.0
        rig.node.create_timer(0.03, lambda: publisher.publish(twist))
        wait_for(lambda: ("/ihc/headlamp", "adaptive") in rig.diagnostics, "an adaptive beam")
    assert rig.commands == []
    assert (rig.out / "can.log").read_text() == ""
    assert 72.0 in [frame["speed_kmh"] for frame in frames_of(rig.out)]
