"""Where the passenger's page listens."""

import ipaddress
import re

from ihc_core.errors import InputError


def view_address(view: str) -> tuple[str, int]:
    """From `PORT` or `ADDRESS:PORT`."""
    address, _, port = view.rpartition(":")
    address = "127.0.0.1" if address in ("", "localhost") else address.strip("[]")
    try:
        if re.fullmatch(r"[0-9]{1,5}", port) and 0 < int(port) < 2**16:
            return str(ipaddress.ip_address(address)), int(port)
    except ValueError:
        pass
    raise InputError(
        f"recorder.view must be a port such as 8080, or an address of this computer with one, not '{view}'"
    )
