"""Writes one drive as each tool would log it: with python-can's writers, or as the tool prints."""

import bz2
import gzip
import lzma
import zipfile
from datetime import datetime

import can
import lz4.frame
import zstandard

START_S = 1_700_000_000


def speed_frame(at_s, kmh, channel="can0"):
    """Car_Motion of resource/ihc.dbc."""
    data = round(kmh * 100).to_bytes(2, "little") + bytes(6)
    return can.Message(at_s, 0x330, is_extended_id=False, data=data, channel=channel)


def _python_can(suffix):
    def write(path, frames):
        named = path.with_suffix(suffix)
        with can.Logger(named) as logger:
            for frame in frames:
                logger(frame)
        named.rename(path)

    return write


def _text(header, line):
    """`line` takes a frame, the time since the start and the time since the frame before."""

    def write(path, frames):
        times = [frame.timestamp for frame in frames]
        lines = [
            line(f, t - START_S, t - b)
            for f, t, b in zip(frames, times, [START_S, *times], strict=False)
        ]
        path.write_text("\n".join([*header, *lines]) + "\n", encoding="utf-8")

    return write


def _name(frame):
    return f"{frame.arbitration_id:0{8 if frame.is_extended_id else 3}X}"


def _screen(stamp, extra=""):
    def line(frame, since, gap):
        data = f"[{len(frame.data)}]  {frame.data.hex(' ').upper()}"
        return f" ({stamp(frame.timestamp, since, gap)})  {frame.channel}  {extra}{_name(frame)}   {data}"

    return _text([], line)


def _asc(date, times="absolute"):
    def line(frame, since, gap):
        name = f"{frame.arbitration_id:X}" + "x" * frame.is_extended_id
        time = gap if times == "relative" else since
        data = f"{len(frame.data)} {frame.data.hex(' ')}"
        return f"{time:11.6f} {int(frame.channel[-1]) + 1}  {name}  Rx   d {data}"

    return _text([f"date {date}", f"base hex  timestamps {times}"], line)


_LOCAL = datetime.fromtimestamp(START_S)
FORMS = {
    **{suffix: _python_can(f".{suffix}") for suffix in ("log", "asc", "blf", "trc", "csv", "mf4")},
    "candump -ta": _screen(lambda t, *_: f"{t:.6f}"),
    "candump -tA -x": _screen(lambda t, *_: f"{datetime.fromtimestamp(t):%F %T.%f}", "RX - -  "),
    "candump -tz": _screen(lambda _, since, gap: f"{since:010.6f}"),
    "candump -td": _screen(lambda _, since, gap: f"{gap:010.6f}"),
    "asc relative": _asc(f"{_LOCAL:%a %b %d %I:%M:%S.000 %p %Y}", "relative"),
    "asc german": _asc(f"Die Nov {_LOCAL:%d %H:%M:%S %Y}"),
    "asc numeric": _asc(f"{_LOCAL:%d.%m.%Y %H:%M:%S}"),
    "asc undated": _asc("whenever"),
    "trc 1.1": _text(
        [";$FILEVERSION=1.1", f";$STARTTIME={25569 + START_S / 86400!r}"],
        lambda f, since, _: (
            f"  1) {since * 1e3:9.1f}  Rx  {_name(f):0>4}  {len(f.data)}  {f.data.hex(' ')}"
        ),
    ),
    "savvycan": _text(
        ["Time Stamp,ID,Extended,Dir,Bus,LEN,D1,D2,D3,D4,D5,D6,D7,D8"],
        lambda f, since, _: (
            f"{since * 1e6:.0f},{f.arbitration_id:08X},{f.is_extended_id},Rx,{f.channel[-1]},"
            f"{len(f.data)},{f.data.hex(',')},"
        ),
    ),
    "canedge": _text(
        ["TimestampEpoch;BusChannel;ID;IDE;DLC;DataLength;Dir;EDL;BRS;DataBytes"],
        lambda f, *_: (
            f"{f.timestamp:.6f};{f.channel[-1]};{f.arbitration_id:X};{f.is_extended_id:d};"
            f"{len(f.data)};{len(f.data)};0;0;0;{f.data.hex()}"
        ),
    ),
}
_PACKERS = {"gz": gzip, "bz2": bz2, "xz": lzma, "zstd": zstandard, "lz4": lz4.frame}
PACKINGS = ("", "zip", *_PACKERS)


def write_log(path, frames, form="log", packing=""):
    """The name says nothing of the form."""
    FORMS[form](path, frames)
    content = path.read_bytes()
    if packing == "zip":
        with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
            archive.writestr("drive", content)
    elif packing:
        path.write_bytes(_PACKERS[packing].compress(content))
    return path
