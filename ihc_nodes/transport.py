"""How a node's DDS reaches others: on this computer alone, unless the user asks for the network.

`ROS_AUTOMATIC_DISCOVERY_RANGE=LOCALHOST` is no protection. Fast DDS then still listens on every
address, and a peer that names this host can join. So each node makes a profile of its own.
"""

import os

from ihc_core.errors import InputError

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
            f"with {cause}, ihc cannot keep other computers from commanding the lamps: "
            "do without it, or accept that with --network or network:=true"
        )


def configure() -> None:
    """Sets this process's environment. Call it before `rclpy.init`."""
    is_open = bool(os.environ.get(NETWORK_VARIABLE))
    if not is_open:
        require_loopback()
        # LOCALHOST would add an open transport again.
        os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "SYSTEM_DEFAULT"
        os.environ["SKIP_DEFAULT_XML_FILE"] = "1"
        for name in ("ROS_STATIC_PEERS", "ROS_LOCALHOST_ONLY"):
            os.environ.pop(name, None)
    elif any(map(os.environ.get, _PROFILE_VARIABLES)):
        return
    segment, message = _SEGMENT_BYTES[os.environ.get(LOAD_VARIABLE, "frames")]
    profile = _PROFILE.format(
        segment=segment, message=message, reach=_NETWORK if is_open else _LOOPBACK
    )
    file = os.memfd_create("fastdds.xml")
    os.write(file, profile.encode())
    os.environ.update(dict.fromkeys(_PROFILE_VARIABLES, f"/proc/self/fd/{file}"))
