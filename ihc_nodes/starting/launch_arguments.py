"""The arguments of each launch file."""

from collections.abc import Mapping

#: Launch argument: the parameter that it sets, and its description. Empty leaves it alone.
Arguments = Mapping[str, tuple[str, str]]
_COMMON: Arguments = {
    "params": ("", "Parameter files, separated by commas; each overrides those before it"),
    "preset": ("", "open, lopez, li, rebut, ewecker or acunzo"),
    "set": ("", "NODE.PARAM=VALUE assignments, separated by spaces"),
    "stages": (
        "",
        "Your own stages, each as NODE=FILE_OR_MODULE:CLASS or NODE=external, with commas between",
    ),
    "mode": ("beam_planner.mode", "switch, cutoff or matrix"),
    "layout": ("headlamp.layout", "The lamps' LED layout, by name or file"),
    "lamp_map": ("headlamp.lamp_map", "Another maker's lamp frames, by name or file"),
    "lamp_dbc": ("headlamp.lamp_dbc", "Your copy of the lamp's DBC file"),
    "out": ("recorder.out", "A folder for the output files"),
    "logbook": ("recorder.logbook", "A folder in which each start records a new drive"),
    "view": ("recorder.view", "The port of the passenger's page"),
    "overwrite": ("", "true replaces earlier results in that folder"),
    "video": ("recorder.video", "true also draws overlay.mp4"),
    "bag": ("recorder.bag", "true also writes every topic to run.mcap"),
    "duration": ("camera.duration_s", "Stop after this many seconds"),
    "composed": ("", "true runs the six nodes before headlamp in one process"),
    "namespace": ("", "The car's namespace: car1 gives the nodes /car1/ihc/camera and so on"),
    "network": ("", "true lets other computers watch the camera and command the lamps"),
    "use_sim_time": ("", "true beside `ros2 bag play --clock`"),
}
_INPUT: Arguments = {
    "topic": ("camera.topic", "The image topic"),
    "camera_info": ("camera.calibration", "A calibration file"),
    "can": ("headlamp.can", "The bus, as INTERFACE:CHANNEL"),
    "vehicle_can": ("headlamp.vehicle_can", "The car's bus, if it is not the lamps'"),
    "vehicle": ("headlamp.vehicle", "The car's signal map, by name or file"),
    "dbc": ("headlamp.dbc", "Your copy of the car's DBC file"),
    "speed": ("headlamp.speed_kmh", "A fixed speed in km/h"),
}
CAR: Arguments = {
    "device": ("camera.source", "A V4L2 device such as /dev/video0, in place of the topic"),
    **_INPUT,
    **_COMMON,
}
REPLAY: Arguments = {
    "input": ("camera.source", "A video, image folder or bag; leave it out to listen to `topic`"),
    "fps": ("camera.fps", "Frame rate of an image folder or a raw stream"),
    "can_log": ("headlamp.can_log", "Recorded vehicle data"),
    "can_channel": ("headlamp.can_channel", "The car's channel in that log"),
    "can_offset": ("headlamp.can_offset_s", "Seconds to add to the vehicle data's times"),
    **_INPUT,
    **_COMMON,
}
SIM: Arguments = {
    "scenario": ("", "A scenario's name or file (default: demo)"),
    "seed": ("", "Its seed"),
    **_COMMON,
}
