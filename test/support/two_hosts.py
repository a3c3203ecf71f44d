"""Two hosts on a wire, in network namespaces of their own. Run it under `unshare -rn`.

`car OUT [OPTIONS]` runs the graph as a sourced ROS shell would, beside a plain camera driver. It
prints what a peer on the other host could do, and what one on the same host could.
"""

import json
import os
import signal
import subprocess
import sys
import time
from pathlib import Path

OURS, THEIRS = "10.9.0.1", "10.9.0.2"
_LONGEST_S = 60


def ip(command, *before):
    subprocess.run([*before, "ip", *command.split()], check=True)


def peer(seconds):
    """Reads frames and sends plans, from when it is told to until both have worked."""
    import rclpy
    from rclpy.qos import qos_profile_sensor_data

    from ihc import msg

    print("ready", flush=True)
    sys.stdin.readline()
    rclpy.init()
    node, frames = rclpy.create_node("peer"), []
    node.create_subscription(msg.Frame, "/ihc/frame", frames.append, qos_profile_sensor_data)
    plans, until_s = node.create_publisher(msg.Zones, "/ihc/zones", 1), time.monotonic() + seconds
    while time.monotonic() < until_s and not (frames and plans.get_subscription_count()):
        plans.publish(msg.Zones(mode="switch"))
        rclpy.spin_once(node, timeout_sec=0.1)
    print(json.dumps({"reads": bool(frames), "commands": bool(plans.get_subscription_count())}))


def driver():
    import numpy as np
    import rclpy
    from sensor_msgs.msg import Image

    from ihc_core.records import Scene
    from ihc_nodes.nodes.viewer import image_message

    rclpy.init()
    images = rclpy.create_node("driver").create_publisher(Image, "/driver/image_raw", 1)
    for _ in range(10 * 2 * _LONGEST_S):
        image = np.random.default_rng().integers(0, 20, (120, 160), np.uint8)
        images.publish(image_message(image, Scene(stamp_ns=time.time_ns())))
        time.sleep(0.1)


def car(out, *options):
    me, piped = [sys.executable, __file__], {"stdin": -1, "stdout": -1, "text": True}
    os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "SUBNET"
    # The other host has shared memory of its own, and names ours as a peer.
    apart = ["unshare", "-nm", "sh", "-c", 'mount -t tmpfs none /dev/shm && exec "$@"', "-"]
    patience_s = _LONGEST_S if options else 6
    far = subprocess.Popen(
        [*apart, *me, "peer", str(patience_s)], env=os.environ | {"ROS_STATIC_PEERS": OURS}, **piped
    )
    near = subprocess.Popen([*me, "peer", str(_LONGEST_S)], **piped)
    far.stdout.readline()
    near.stdout.readline()
    ip(f"link add name ours type veth peer name theirs netns {far.pid}")
    there = "nsenter", "-n", "-t", str(far.pid)
    for name, address, where in (("ours", OURS, ()), ("theirs", THEIRS, there)):
        for command in (
            "link set lo up",
            f"addr add {address}/24 dev {name}",
            f"link set dev {name} up",
        ):
            ip(command, *where)
    ihc = [str(Path(sys.executable).with_name("ihc")), "run", "/driver/image_raw", "--composed"]
    started = [
        subprocess.Popen([*me, "driver"], stderr=subprocess.DEVNULL),
        subprocess.Popen([*ihc, "--duration", "120", "--out", out, *options], stdout=sys.stderr),
    ]
    try:
        found = {
            name: json.loads(p.communicate("go\n")[0]) for name, p in (("near", near), ("far", far))
        }
    finally:
        for process in reversed(started):
            process.send_signal(signal.SIGINT if process is started[1] else signal.SIGKILL)
            process.wait(30)
    print(json.dumps(found))


if __name__ == "__main__":
    role, *arguments = sys.argv[1:]
    {"car": car, "driver": driver, "peer": lambda seconds: peer(float(seconds))}[role](*arguments)
