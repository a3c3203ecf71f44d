"""Random DBCs and lamp maps. Each is refused in one line, or never gives more light than planned."""

import math
import random

import cantools
import numpy as np
import pytest
import yaml

from ihc_core import InputError
from ihc_core.lamps.lamp_map import LampMap
from ihc_core.lamps.zones import as_mask, zones_for
from ihc_core.records import Scene, Zones
from ihc_core.stages.headlamp.mapped_transmitter import MappedTransmitter
from support.scenes import LAYOUT

PLAIN = {
    "Crc": "0|8@1+ (1,0)",
    "Cnt": "8|4@1+ (1,0)",
    "R": "16|8@1+ (0.2,-25)",
    "L": "24|8@1+ (0.2,-25)",
    "Beam": "32|2@1+ (1,0)",
    "On": "34|2@1+ (1,0)",
    "Far": "40|4@1+ (1,0)",
}
MAP = {
    "dbc": "lamp.dbc",
    "form": "zones",
    "azimuth_positive": "left",
    "beam": {"signal": "M.Beam", "values": {"low": 0, "adaptive": 1, "high": 2}},
    "slots": [{"right": "M.R", "left": "M.L"}],
}


def written(folder, signals, content, more=""):
    lines = [f' SG_ {name} : {place} [0|0] "" A' for name, place in signals.items()]
    (folder / "lamp.dbc").write_text("\n".join(["BO_ 100 M: 8 A", *lines, more]))
    (folder / "lamp.yaml").write_text(yaml.safe_dump(content))
    return str(folder / "lamp.yaml")


def drawn(rng):
    """A plain lamp with a few slips and oddities: its signals, and its map."""
    signals, content = dict(PLAIN), yaml.safe_load(yaml.safe_dump(MAP))
    slot = content["slots"][0]
    for name in (name for name in PLAIN if rng.random() < 0.12):
        length = rng.choice([2, 4, 8, 10] if name in "RL" else [1, 2, 4, 8])
        scale = (
            rng.choice(["(0.2,-25)", "(-0.5,20)", "(1,0)", "(0.1,0)"]) if name in "RL" else "(1,0)"
        )
        signals[name] = (
            f"{rng.randrange(54)}|{length}@{rng.choice('01')}{rng.choice('++-')} {scale}"
        )
    if rng.random() < 0.3:
        paged = {name: f"{name} m{rng.randrange(3)}" for name in signals if rng.random() < 0.35}
        signals = {paged.get(name, name): place for name, place in signals.items()}
        signals["Mx M"] = "56|2@1+ (1,0)"
    if rng.random() < 0.3:
        content["beam"]["values"] = {beam: rng.randrange(3) for beam in ("low", "adaptive", "high")}
    if rng.random() < 0.4:
        slot["active"] = {"signal": "M.On", "values": {"used": rng.randrange(3), "unused": 0}}
    for holder, key in ((content, "low_beam"), (slot, "constants"), (slot, "unused")):
        if rng.random() < 0.15:
            holder[key] = {f"M.{rng.choice(list(PLAIN))}": rng.randrange(3)}
    if rng.random() < 0.5:
        checksum = {
            "signal": "Crc",
            "profile": rng.choice([1, 2, 5, 11, 11]),
            "data_id": rng.randrange(0x1100),
        }
        if rng.random() < 0.4:
            checksum["data_id_mode"] = rng.choice(["both", "nibble", "alternating"])
        content["messages"] = {"M": {"checksum": checksum, "counter": "Cnt"}}
    content["azimuth_positive"] = rng.choice(["left", "right"])
    return signals, content


def plan(beam, spans_deg=()):
    if not len(spans_deg):
        return Zones(Scene(), beam, "matrix", (), math.nan, *(LAYOUT.is_low | (beam == "high")))
    bounds = np.radians([[[right, left, -0.5, 1.5]] * 2 for right, left in spans_deg])
    zones = zones_for(Zones(Scene(), beam, "matrix"), bounds)
    left, right = as_mask(zones, LAYOUT)
    return zones.changed(left=left, right=right)


def heard(transmitter, database, wanted):
    shown = transmitter.expressed(wanted)
    transmitter.start_over()
    frames = transmitter.frames(shown, "", 0, True) if shown else transmitter.low_beam()
    decoded = (database.decode_message(100, frame.data, False) for frame in frames)
    return {name: value for signals in decoded for name, value in signals.items()}


@pytest.mark.parametrize("first_seed", [0, 200])
def test_a_random_map_is_refused_in_one_line_or_never_gives_more_light(tmp_path, first_seed):
    accepted = 0
    for seed in range(first_seed, first_seed + 200):
        rng = random.Random(seed)
        signals, content = drawn(rng)
        try:
            transmitter = MappedTransmitter(
                LampMap(written(tmp_path, signals, content), LAYOUT), False
            )
        except InputError as error:
            assert "\n" not in str(error), seed
            continue
        accepted += 1
        database = cantools.database.load_file(tmp_path / "lamp.dbc", strict=False)
        values, active = content["beam"]["values"], content["slots"][0].get("active")
        sign = 1 if content["azimuth_positive"] == "left" else -1
        for _ in range(3):
            assert heard(transmitter, database, plan("low"))["Beam"] == values["low"], seed
            middles = [rng.uniform(-12, 12) for _ in range(rng.randint(1, 3))]
            spans = [(middle - 0.7, middle + 0.7) for middle in middles]
            said = heard(transmitter, database, plan("adaptive", spans))
            if said["Beam"] != values["low"]:
                assert said["Beam"] == values["adaptive"], seed
                assert not active or said["On"] == active["values"]["used"] != 0, seed
                assert sign * said["R"] - 1e-3 <= np.min(spans), seed
                assert sign * said["L"] + 1e-3 >= np.max(spans), seed
    assert 40 < accepted < 160


def checked(profile=11, **keys):
    checksum = {"signal": "Crc", "profile": profile, "data_id": 0x223} | keys
    return {"messages": {"M": {"counter": "Cnt", "checksum": checksum}}}


def slot(**keys):
    return {"slots": [MAP["slots"][0] | keys]}


CLASSES = "VAL_ 100 Far " + " ".join(f'{n} "From{50 * n}m"' for n in range(16)) + ";"


@pytest.mark.parametrize(
    ("signals", "keys", "said"),
    [
        ({"Beam": "12|2@1+ (1,0)"}, checked(data_id_mode="nibble"), "Beam is sent as 0"),
        ({}, {"low_beam": {"M.Beam": 2}}, "another in 'low_beam'"),
        (
            {},
            slot(active={"signal": "M.On", "values": {"used": 0, "unused": 0}}),
            "used and unused",
        ),
        ({"Cnt": "12|4@1+ (1,0)"}, checked(1, data_id_mode="alternating"), "counter elsewhere"),
        ({}, checked(data_id=0x50123), "data_id"),
        (
            {},
            {"messages": {"M": {"checksum": checked()["messages"]["M"]["checksum"]}}},
            "'counter'",
        ),
        ({"Mx M": "56|2@1+ (1,0)", "Z m1": "48|8@1+ (1,0)"}, {}, "give Mx one of 1"),
        ({}, slot(distance="M.Far"), "from_m"),
        ({}, slot(constants={"M.R": 0}), "two meanings"),
    ],
)
def test_a_map_that_contradicts_itself_is_refused(tmp_path, signals, keys, said):
    with pytest.raises(InputError, match=said):
        LampMap(written(tmp_path, PLAIN | signals, MAP | keys, CLASSES), LAYOUT)


def sent(folder, signals, keys, more="", **zone):
    transmitter = MappedTransmitter(
        LampMap(written(folder, signals, MAP | keys, more), LAYOUT), False
    )
    database = cantools.database.load_file(folder / "lamp.dbc", strict=False)
    return heard(transmitter, database, plan("adaptive", [(2, 3)]).changed(**zone))


def test_a_distance_goes_into_its_class_and_other_signals_keep_their_start_values(tmp_path):
    classes = {"signal": "M.Far", "from_m": {f"From{50 * n}m": 50 * n for n in range(16)}}
    start = 'BA_DEF_ SG_ "GenSigStartValue" INT 0 9;\nBA_ "GenSigStartValue" SG_ 100 On 3;\n'
    said = sent(tmp_path, PLAIN, slot(distance=classes), start + CLASSES, distance_m=[120])
    assert (said["Far"], said["On"]) == (2, 3)


def test_nested_pages_each_go_out(tmp_path):
    signals = {"Mx M": "0|2@1+ (1,0)", "Sub m1M": "2|2@1+ (1,0)", "Beam": PLAIN["Beam"]}
    signals |= {"R m0": PLAIN["R"], "L m1": PLAIN["L"]}
    pages = "SG_MUL_VAL_ 100 Sub Mx 1-1;\nSG_MUL_VAL_ 100 R Sub 0-0;\nSG_MUL_VAL_ 100 L Sub 1-1;"
    said = sent(tmp_path, signals, {}, pages)
    assert (said["R"], said["L"]) == pytest.approx((2, 3))


def test_profile_1_has_its_published_crc_in_the_last_byte_too(tmp_path):
    """With data ID 0x123 and seven bytes of zero, it is 0xCC."""
    signals = {"Crc": "56|8@1+ (1,0)", "Cnt": "48|4@1+ (1,0)", "Beam": "0|2@1+ (1,0)"}
    signals |= {"R": "8|8@1- (0.2,0)", "L": "16|8@1- (0.2,0)"}
    lamp_map = LampMap(written(tmp_path, signals, MAP | checked(1, data_id=0x123)), LAYOUT)
    assert MappedTransmitter(lamp_map, False).low_beam()[0].data == bytes(7) + b"\xcc"


def test_gm_is_told_an_oncoming_car_as_its_dbc_names_it(data):
    dbc = data / "can/cadillac_ct6_object.dbc"
    lamp_map = LampMap("gm_gfhb", LAYOUT, str(dbc))
    raws = lamp_map.write(plan("adaptive", [(2, 3)]).changed(kind=[0]))
    tables = cantools.database.load_file(dbc, strict=False).dbc.value_tables
    raw = raws["LGT_ObjectDetect_Info_1_FO", "GFHBObjDirTrk1"]
    assert tables["GFHBObjDirTrk1"][raw] == "Incoming Traffic"
