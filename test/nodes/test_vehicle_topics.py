from geometry_msgs.msg import TwistStamped

from support.rig import Rig, wait_for
from support.scenes import frames_of


def test_listen_only_takes_speed_from_a_topic_and_sends_nothing(tmp_path):
    with Rig(
        tmp_path, "--set", "headlamp.twist_topic=/twist", "--set", "headlamp.listen_only=true"
    ) as rig:
        rig.speed_kmh = None
        twist, publisher = TwistStamped(), rig.node.create_publisher(TwistStamped, "/twist", 1)
        twist.twist.linear.x = 20.0
        rig.node.create_timer(0.03, lambda: publisher.publish(twist))
        wait_for(lambda: ("/ihc/headlamp", "adaptive") in rig.diagnostics, "an adaptive beam")
    assert rig.commands == []
    assert (rig.out / "can.log").read_text() == ""
    assert 72.0 in [frame["speed_kmh"] for frame in frames_of(rig.out)]
