import numpy as np

from ihc_core.grouping.identities import Identities
from support.scenes import lights, scene


def test_a_cars_lamps_give_its_distance_and_not_their_larger_image_in_the_road():
    seen = lights(
        scene(),
        [(300, 245), (317, 245), (308, 262)],
        size=np.array([[8, 8], [8, 8], [60, 14]]),
        peak=np.array([1, 1, 0.5]),
    )
    vehicle, is_main = Identities().assign(seen, np.array([1, 0, 2]), 1 / 30)
    assert vehicle.tolist() == [1, 1, 1]
    assert is_main.tolist() == [True, True, False]
