import http.client
import logging
import re
import socket

import pytest
from tornado import netutil

from ihc_core.errors import InputError
from ihc_nodes.recording import passenger_page
from ihc_nodes.recording.view_address import view_address


def test_another_address_needs_the_token(monkeypatch, caplog, tmp_path):
    server = socket.create_server(("127.0.0.1", 0))
    server.setblocking(False)
    # The page believes that it is on the car's network, and the test stays on this computer.
    monkeypatch.setattr(netutil, "bind_sockets", lambda *_: [server])
    caplog.set_level(logging.INFO, "ihc")
    marks = []
    shown = passenger_page.Shown(dict, bytes, lambda *mark: marks.append(mark))
    passenger_page.serve("192.0.2.1:8080", shown, tmp_path)
    token = re.search(r"token=(\S+)", caplog.text)[1]

    def status(method, path):
        page = http.client.HTTPConnection(*server.getsockname(), timeout=10)
        page.request(method, path, '{"kind": "other"}' if method == "POST" else None)
        return page.getresponse().status

    assert {status("GET", path) for path in ("/", "/state", "/picture?token=x")} == {403}
    assert status("POST", "/mark") == 403 and not marks
    assert status("POST", f"/mark?token={token}") == 200 and marks == [("other", "")]


@pytest.mark.parametrize("view", ["true", "0", "70000", "car.example:80", "1.2.3.4"])
def test_what_is_no_port_is_refused(view):
    with pytest.raises(InputError, match="a port such as 8080"):
        view_address(view)
