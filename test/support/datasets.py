"""A small PVDN tree from the simulator."""

import json

import cv2
import numpy as np

from support.scenes import render


def write_pvdn(root):
    """One sequence per split: an empty road, then seven frames of an oncoming car."""
    camera = {"width": 640, "height": 480, "field_of_view_deg": 45, "sensor": "mono"}
    shots = render({"camera": camera}, [0]) + render(
        {"camera": camera, "vehicles": [{"distance_m": 70}]}, np.arange(7) / 54
    )
    for split in ("train", "val"):
        images, labels = root / "day" / split / "images/S00023", root / "day" / split / "labels"
        images.mkdir(parents=True)
        (labels / "keypoints").mkdir(parents=True)
        ids = list(range(8355, 8355 + len(shots)))
        (labels / "sequences.json").write_text(
            json.dumps({"sequences": [{"id": 23, "dir": "S00023", "image_ids": ids}]})
        )
        index = {"images": [{"id": i, "file_name": f"{i:06d}.png", "timestamp": i} for i in ids]}
        index["annotations"] = [{"image_id": i, "category": 4 * (i > ids[0])} for i in ids]
        (labels / "image_annotations.json").write_text(json.dumps(index))
        for number, shot in zip(ids, shots, strict=True):
            cv2.imwrite(str(images / f"{number:06d}.png"), shot.image)
            if len(shot.centre):
                instances = [
                    {"iid": n, "pos": centre, "direct": True}
                    for n, centre in enumerate(shot.centre.tolist())
                ]
                car = {
                    "oid": 1,
                    "pos": [0, 0],
                    "direct": True,
                    "instances": [*instances, {"iid": 9, "pos": [20, 20]}],
                }
                (labels / "keypoints" / f"{number:06d}.json").write_text(
                    json.dumps({"annotations": [car]})
                )
