from ihc_core.canbus import protocol
from ihc_core.canbus.bus import open_bus


def test_a_command_is_decoded_at_a_second_controller(shell):
    for name in ("can0", "can1"):
        shell(f"ip link set {name} up type can bitrate 500000")
    signals = {"Beam": "high", "Mode": "switch", "Cutoff": 0, "MaskCrc": 0}
    with open_bus("socketcan:can0") as ours, open_bus("socketcan:can1") as lamp:
        ours.send(protocol.Packer().pack(protocol.COMMAND, signals))
        frame = lamp.recv(5)
    assert protocol.database().decode_message(frame.arbitration_id, frame.data)["Beam"] == "high"
