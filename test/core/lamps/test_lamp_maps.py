"""Lamp maps, judged by what `cantools` alone reads from their frames."""

import math
import shutil

import cantools
import numpy as np
import pytest

from ihc_core import InputError, Pipeline, Settings
from ihc_core.config.led_layout import read_layout
from ihc_core.config.package_files import share
from ihc_core.lamps.lamp_map import LampMap
from ihc_core.lamps.receiver import MappedReceiver
from ihc_core.lamps.slots import Zone, merged
from ihc_core.lamps.zones import as_mask, as_pixels, zones_for
from ihc_core.recordings.picture import Picture
from ihc_core.records import Scene, Zones
from ihc_core.stages.headlamp.mapped_transmitter import MappedTransmitter
from support.scenes import LAYOUT, following_pictures

LAMPS = share() / "config/lamps"
#: Map: its layout, and its DBC if that is the user's to bring.
MAPS = {
    "segments24": ("segments24", ""),
    "ihc_zones": ("pixel25600", ""),
    "ford_adb": ("matrix84", "ford_lincoln_base_pt.dbc"),
    "gm_gfhb": ("matrix84", "cadillac_ct6_object.dbc"),
}


class Bus:
    """The newest value of every signal."""

    def __init__(self, dbc):
        self.dbc, self.signals = dbc, {}
        self._database = cantools.database.load_file(dbc, strict=False)

    def take(self, frames):
        for frame in frames:
            message = self._database.get_message_by_frame_id(frame.arbitration_id)
            self.signals.setdefault(message.name, {}).update(message.decode(frame.data))


def dbc_of(name, request):
    own = MAPS[name][1]
    return request.getfixturevalue("data") / "can" / own if own else LAMPS / f"{name}.dbc"


def is_lit(name, signals, azimuth_deg):
    """Whether the left lamp sends high beam that way, just above the horizon."""
    if name == "segments24":
        right, left = np.degrees(read_layout(name).cells_rad[0, :, :2]).T
        (index,) = np.flatnonzero((right <= azimuth_deg) & (azimuth_deg < left))
        return signals["SegmentsLeft"][f"Segment{24 - index}"] > 0
    if name == "ihc_zones":
        zones, is_on = signals["IHC_ZonesLeft"], signals["IHC_ZonesBeam"]["Beam"] != "low"
        dark = [
            (zones[f"Right{n}"], zones[f"Left{n}"])
            for n in range(1, 7)
            if zones[f"Duty{n}"] == 0 and zones[f"Bottom{n}"] < 0.3 < zones[f"Top{n}"]
        ]
    elif name == "ford_adb":
        frame = signals["GlareFreeBeam"]
        is_on = frame["AdbBeam_D_Rq"] != "NoHighBeam"
        borders = frame["AdbBrdrRight_An_Rq"], frame["AdbBrdrLeft_An_Rq"]
        dark = [borders] * (frame["AdbBeam_D_Rq"] == "Spot_BothSide")
    else:
        is_on, dark = signals["LGT_ControlHighBeamGlare_FO"]["AutoHgBmSts"] == 2, []
        for n in range(1, 9):
            frame = signals[f"LGT_ObjectDetect_Info_{n}_FO"]
            middle, width = frame[f"GFHBFwVsnAzmthTrkRev{n}"], frame[f"GFHBFwVsnWidthTrk{n}"]
            if frame[f"GFHBFwVsnMesStatTrk{n}"]:
                dark.append((middle - width / 2, middle + width / 2))
    return is_on and not any(right <= azimuth_deg <= left for right, left in dark)


@pytest.mark.parametrize("name", MAPS)
def test_the_frames_shade_the_car_ahead_and_mean_low_beam_soon_after_the_pictures_stop(
    name, request
):
    bus = Bus(dbc_of(name, request))
    values = {"layout": MAPS[name][0], "lamp_map": name, "lamp_dbc": str(bus.dbc), "speed_kmh": 80}
    given = [f"headlamp.{key}={value}" for key, value in (values | {"can_fd": True}).items()]
    pipeline = Pipeline(Settings.load(assignments=given))
    for index, image in enumerate(following_pictures()):
        bus.take(pipeline.process(Picture(index * 33_333_333, image)).can_frames)
    # The car is 60 m ahead and 1.8 m wide, and our left lamp is 0.7 m left of its middle.
    mirrors_deg = np.degrees(np.arctan2([-1.6, -0.7, 0.2], 60))
    assert not any(is_lit(name, bus.signals, azimuth) for azimuth in mirrors_deg)
    assert is_lit(name, bus.signals, -9) and is_lit(name, bus.signals, 9)

    pipeline.run_until(index / 30 + 0.2)
    bus.take(pipeline.take_frames())
    assert not any(is_lit(name, bus.signals, azimuth) for azimuth in range(-17, 18))


def plan(layout, *spans_deg):
    bounds = np.radians([[[right, left, -0.5, 1.5]] * 2 for right, left in spans_deg])
    zones = zones_for(Zones(Scene(), "adaptive", "matrix", ("oncoming",)), bounds)
    return zones.changed(**dict(zip(("left", "right"), as_mask(zones, layout), strict=True)))


@pytest.mark.parametrize("name", MAPS)
def test_no_shadow_is_dropped_or_narrowed_however_many_there_are(name, request):
    layout, bus = read_layout(MAPS[name][0]), Bus(dbc_of(name, request))
    transmitter = MappedTransmitter(LampMap(name, layout, str(bus.dbc)), can_fd=True)
    rng = np.random.default_rng(1)
    for count in (1, 2, 5, 12):
        spans = np.sort(rng.uniform(-9, 9, (count, 1)) + rng.uniform(-0.4, 0.4, (count, 2)))
        shown = transmitter.expressed(plan(layout, *spans))
        bus.take(transmitter.frames(shown, "", count, True))
        assert not any(is_lit(name, bus.signals, edge) for edge in spans.ravel())
        assert is_lit(name, bus.signals, 14)


def test_the_nearest_shadows_are_merged_first():
    zones = [Zone(right, right + 1, 0, 1) for right in (-9, 0, 2.5)]
    assert [(z.right, z.left) for z in merged(zones, 2, math.inf)] == [(-9, -8), (0, 3.5)]


def test_a_pixel_that_reaches_into_a_zone_is_dark():
    layout = read_layout("pixel25600")
    image = as_pixels(plan(layout, (0.01, 0.26)), layout.pixels)
    assert image.shape == (2, 80, 320)
    assert np.flatnonzero(image[0, 10] == 0).tolist() == [160, 161, 162]


def edited(folder, name, *changes):
    shutil.copy(LAMPS / f"{name}.dbc", folder)
    text = (LAMPS / f"{name}.yaml").read_text()
    for old, new in changes:
        assert old in text
        text = text.replace(old, new)
    (folder / "lamp.yaml").write_text(text)
    return LampMap(str(folder / "lamp.yaml"), read_layout(MAPS[name][0]))


def test_the_crc_is_the_published_one_and_the_counter_counts():
    def sae_j1850(data):
        crc = 0xFF
        for bit in np.unpackbits(np.frombuffer(bytes(data), np.uint8)).tolist():
            crc = (crc << 1 & 0xFF) ^ 0x1D * (crc >> 7 ^ bit)
        return crc ^ 0xFF

    assert sae_j1850(b"123456789") == 0x4B
    transmitter = MappedTransmitter(LampMap("segments24", read_layout("segments24")), False)
    frames = [f for _ in range(5) for f in transmitter.low_beam() if f.arbitration_id == 1040]
    assert all(frame.data[0] == sae_j1850(frame.data[1:]) for frame in frames)
    assert [frame.data[1] & 15 for frame in frames] == [*range(16), *range(4)]


def test_an_intensity_rounds_down():
    lamp_map = LampMap("segments24", read_layout("segments24"))
    duty = np.full(24, 0.999)
    raws = lamp_map.write(Zones(Scene(), "adaptive", "matrix", (), math.nan, duty, duty))
    assert set(raws.values()) == {199}


def test_a_lamp_that_counts_to_the_right_gets_the_mirrored_angles(tmp_path):
    lamp_map = edited(tmp_path, "ihc_zones", ("azimuth_positive: left", "azimuth_positive: right"))
    transmitter, bus = MappedTransmitter(lamp_map, True), Bus(lamp_map.dbc)
    bus.take(transmitter.frames(transmitter.expressed(plan(lamp_map.layout, (2, 3))), "", 0, True))
    zones = bus.signals["IHC_ZonesLeft"]
    assert (zones["Right1"], zones["Left1"]) == pytest.approx((-2, -3), abs=0.06)


def test_what_the_frames_cannot_say_is_not_sent(tmp_path):
    lamp_map = edited(tmp_path, "ihc_zones")
    dbc = tmp_path / "ihc_zones.dbc"
    database = cantools.database.load_file(dbc)
    for signal in database.get_message_by_name("IHC_ZonesLeft").signals:
        if signal.name.startswith("Left"):
            signal.maximum = 5
    cantools.database.dump_file(database, tmp_path / "narrow.dbc")
    narrow = LampMap(lamp_map.name, lamp_map.layout, str(tmp_path / "narrow.dbc"))
    transmitter = MappedTransmitter(narrow, True)
    assert transmitter.expressed(plan(narrow.layout, (2, 3))).beam == "adaptive"
    assert transmitter.expressed(plan(narrow.layout, (6, 8))) is None


def test_the_simulated_lamp_falls_to_low_beam_on_a_damaged_or_missing_frame():
    lamp_map = LampMap("segments24", read_layout("segments24"))
    transmitter, lamp = MappedTransmitter(lamp_map, False), MappedReceiver(lamp_map)
    frames = transmitter.frames(transmitter.expressed(plan(lamp_map.layout, (2, 3))), "", 0, True)
    for frame in frames:
        lamp.receive(frame, 0)
    assert (lamp.setting(0.05).beam, lamp.setting(0.5).beam) == ("adaptive", "low")
    frames[0].data[3] ^= 1
    lamp.receive(frames[0], 0.05)
    assert lamp.setting(0.05).beam == "low"


@pytest.mark.parametrize(
    ("name", "old", "new", "said"),
    [
        ("segments24", "SegmentsLeft.Segment{24..1}", "SegmentsLeft.Segmnt{24..1}", "Segmnt24"),
        ("segments24", "SegmentsLeft.Segment{24..1}", "SegmentsLeft.Segment{9..1}", "9 signals"),
        ("segments24", "SegmentsRight.Segment{", "SegmentsLeft.Segment{", "two meanings"),
        ("segments24", "signal: Crc", "signal: Page", "Page must be 8 bits"),
        ("segments24", "profile: crc8", "profile: 3", "checksum profile"),
        ("segments24", "form: intensities", "form: pixels", "form"),
        ("segments24", "form: intensities", "form: intensities\nformat: 2", "newer ihc"),
        ("ihc_zones", "azimuth_positive: left\n", "", "azimuth_positive"),
        ("ihc_zones", "low: low,", "low: dipped,", "Beam"),
        ("ihc_zones", "lamp: right", "lamp: left", "each lamp"),
    ],
)
def test_a_wrong_map_is_refused_and_names_what_is_wrong(tmp_path, name, old, new, said):
    with pytest.raises(InputError, match=f"lamp map .*{said}"):
        edited(tmp_path, name, (old, new))


def test_a_map_for_other_lamps_than_the_layouts_is_refused():
    with pytest.raises(InputError, match=r"headlamp\.layout"):
        LampMap("segments24", LAYOUT)


def test_a_map_warns_of_a_malfunction_and_not_of_a_dip(tmp_path):
    warning = 'BO_ 99 Warning: 1 X\n SG_ Lit : 0|1@1+ (1,0) [0|1] "" X\n\nBO_ '
    dbc = (LAMPS / "segments24.dbc").read_text().replace("\nBO_ ", f"\n{warning}", 1)
    (tmp_path / "segments24.dbc").write_text(dbc)
    entry = "malfunction: {signal: Warning.Lit, values: {ok: 0, fault: 1}}\n"
    (tmp_path / "map.yaml").write_text((LAMPS / "segments24.yaml").read_text() + entry)
    values = {"headlamp.lamp_map": tmp_path / "map.yaml", "headlamp.layout": "segments24"}
    values |= {"beam_planner.layout": "segments24"}
    headlamp = Pipeline(Settings().with_values(values)).headlamp
    bus, lit = Bus(tmp_path / "segments24.dbc"), []
    for now_s, reason in enumerate(("low_speed", "stale_plan")):
        command = headlamp.shown.changed(reasons=(reason,))
        bus.take(headlamp.transmitter.frames(command, "", now_s, periodic=True))
        lit.append(bus.signals["Warning"]["Lit"])
    assert lit == [0, 1]
