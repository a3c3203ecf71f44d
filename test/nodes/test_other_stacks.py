"""The live graph beside a user's own nodes: their objects come in, and our zones go out."""

import math
import time

import numpy as np
import pytest
from rclpy.qos import qos_profile_sensor_data

from ihc import msg
from support.rig import FORMS, Rig, wait_for


def shades(message, azimuth):
    right, left = np.reshape(message.bounds_rad, (-1, 2, 4))[:, 0, :2].T
    return bool(((right < azimuth) & (azimuth < left) & (np.array(message.duty) == 0)).any())


@pytest.mark.parametrize("form", FORMS)
def test_a_list_of_positions_is_merged_with_our_own_vehicles(tmp_path, form):
    theirs, heard = math.radians(-10), []
    with Rig(tmp_path, *form) as rig:
        rig.node.create_subscription(msg.Zones, "/ihc/zones", heard.append, qos_profile_sensor_data)
        rig.wait_for_beam("adaptive", steady=5)
        publisher = rig.node.create_publisher(msg.Vehicles, "/ihc/vehicles", 1)
        objects = msg.Vehicles(distance_m=[80.0], azimuth_rad=[theirs])
        timer = rig.node.create_timer(0.1, lambda: publisher.publish(objects))
        wait_for(lambda: heard and 80 in heard[-1].distance_m, "a zone for their object")
        first = len(heard)
        wait_for(lambda: len(heard) > first + 30, "more zones")
        lit = [zones for zones in heard[first:] if zones.beam != "low"]
        assert lit and all(shades(zones, theirs) and shades(zones, -0.01) for zones in lit)
        timer.cancel()
        time.sleep(0.3)
        wait_for(lambda: heard[-1].beam != "low" and not shades(heard[-1], theirs), "it expire")
