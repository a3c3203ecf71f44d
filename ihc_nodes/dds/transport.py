"""How a node's DDS reaches others: on this computer alone, unless the user asks for the network.

`ROS_AUTOMATIC_DISCOVERY_RANGE=LOCALHOST` is no protection. Fast DDS then still listens on every
address, and a peer that names this host can join. So each node makes a profile of its own.
"""

import contextlib
import os
import tempfile
from collections.abc import Iterator
from pathlib import Path

from ihc_core.errors import InputError
from ihc_nodes.dds.shared_memory import FOLDER

#: Set where the user has asked for the network.
NETWORK_VARIABLE = "IHC_NETWORK"
#: What a process sends, as a key of `_SEGMENT_BYTES`.
LOAD_VARIABLE = "IHC_LOAD"
#: Its shared memory, and the largest message. Fast DDS's own is smaller than one frame, which makes
#: images slow or lost. A segment counts in full towards memory.
_SEGMENT_BYTES = {
    "frames": (32 * 2**20, 8 * 2**20),
    "overlay": (17 * 2**18, 4 * 2**20),
    "small": (2**19, 2**18),
}
#: Fast DDS 3 reads the first, and Jazzy's Fast DDS 2 the second.
_PROFILE_VARIABLES = ("FASTDDS_DEFAULT_PROFILES_FILE", "FASTRTPS_DEFAULT_PROFILES_FILE")
#: 127.0.0.1, as /proc shows it on a little-endian computer.
_LOOPBACK_IN_PROC = "0100007F:"
_WAY_OUT = "accept that others can command the lamps, with --network or network:=true"

_PROFILE = """<?xml version="1.0" encoding="UTF-8"?>
<profiles xmlns="http://www.eprosima.com">
  <transport_descriptors>
    <transport_descriptor>
      <transport_id>memory</transport_id>
      <type>SHM</type>
      <segment_size>{segment}</segment_size>
      <maxMessageSize>{message}</maxMessageSize>
    </transport_descriptor>
    <transport_descriptor>
      <transport_id>loopback</transport_id>
      <type>UDPv4</type>
      <interfaceWhiteList><address>127.0.0.1</address></interfaceWhiteList>
      <maxInitialPeersRange>120</maxInitialPeersRange>
    </transport_descriptor>
  </transport_descriptors>
  <participant profile_name="ihc" is_default_profile="true"><rtps>{reach}</rtps></participant>
</profiles>
"""
_NETWORK = """
<userTransports><transport_id>memory</transport_id></userTransports>
<useBuiltinTransports>true</useBuiltinTransports>
"""
#: We hear no multicast, so a tool that starts later finds us only by our next announcement.
_LOOPBACK = """
<userTransports><transport_id>memory</transport_id><transport_id>loopback</transport_id></userTransports>
<useBuiltinTransports>false</useBuiltinTransports>
<builtin>
  <discovery_config>
    <leaseAnnouncement><sec>0</sec><nanosec>500000000</nanosec></leaseAnnouncement>
  </discovery_config>
  <metatrafficUnicastLocatorList><locator/></metatrafficUnicastLocatorList>
  <initialPeersList><locator><udpv4><address>127.0.0.1</address></udpv4></locator></initialPeersList>
</builtin>
"""


def require_loopback() -> None:
    """Raises `InputError` where the user's set-up rules out our profile."""
    from rclpy.utilities import get_rmw_implementation_identifier

    middleware = os.environ.get("RMW_IMPLEMENTATION") or get_rmw_implementation_identifier()
    chosen = [
        name for name in (*_PROFILE_VARIABLES, "ROS_DISCOVERY_SERVER") if os.environ.get(name)
    ]
    for cause in [middleware] * ("fastrtps" not in middleware) + chosen:
        raise InputError(
            f"ihc cannot keep to this computer with {cause}: do without it, or {_WAY_OUT}"
        )


def _require_no_open_socket() -> None:
    """Fast DDS passes over a profile that it cannot use, and then listens everywhere."""
    own = set()
    for descriptor in Path("/proc/self/fd").iterdir():
        with contextlib.suppress(OSError):
            own.add(str(descriptor.readlink()))
    for _, local, *others in map(
        str.split, Path("/proc/self/net/udp").read_text().splitlines()[1:]
    ):
        if f"socket:[{others[7]}]" in own and not local.startswith(_LOOPBACK_IN_PROC):
            raise InputError(f"this Fast DDS does not keep to loopback: {_WAY_OUT}")


@contextlib.contextmanager
def configured() -> Iterator[None]:
    """Call `rclpy.init` and make the nodes in this context."""
    is_open, before = bool(os.environ.get(NETWORK_VARIABLE)), dict(os.environ)
    if not is_open:
        require_loopback()
        # LOCALHOST would add an open transport again.
        os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "SYSTEM_DEFAULT"
        os.environ["SKIP_DEFAULT_XML_FILE"] = "1"
        for name in ("ROS_STATIC_PEERS", "ROS_LOCALHOST_ONLY"):
            os.environ.pop(name, None)
    segment, message = _SEGMENT_BYTES[os.environ.get(LOAD_VARIABLE, "frames")]
    reach = _NETWORK if is_open else _LOOPBACK
    # In memory, so that a full disk stops no node from starting.
    with tempfile.NamedTemporaryFile("w", prefix="ihc-", suffix=".xml", dir=FOLDER) as file:
        print(_PROFILE.format(segment=segment, message=message, reach=reach), file=file, flush=True)
        if not any(map(os.environ.get, _PROFILE_VARIABLES)):
            os.environ.update(dict.fromkeys(_PROFILE_VARIABLES, file.name))
        try:
            yield
        finally:
            os.environ.clear()
            os.environ.update(before)
    if not is_open:
        _require_no_open_socket()
