"""Importing this replaces the sockets with some whose network has run out of memory."""

import sys
import time

from machine import Timer


class _ShortOfMemory:
    """A socket whose write waits as in MicroPython's modlwip.c: 200 times 50 ms, running timers, or until closed."""

    def __init__(self):
        self._closed = False

    def write(self, data):
        for _ in range(200):
            if self._closed:
                raise OSError(5)
            time.sleep_ms(50)
            if Timer.armed and time.elapsed_ms() >= Timer.armed[0]:
                Timer.armed[1](None)
        raise OSError(12)

    def readinto(self, buffer):
        return None

    def close(self):
        self._closed = True

    def setblocking(self, flag):
        pass

    connect = setblocking


class _Poller:
    def register(self, stream, events):
        self._watches_socket = isinstance(stream, _ShortOfMemory)

    def poll(self, timeout):
        return [(None, 4)] if self._watches_socket else []


class _Modules:
    socket, poll, POLLIN, POLLOUT, POLLERR, POLLHUP = _ShortOfMemory, _Poller, 1, 4, 8, 16
    getaddrinfo = staticmethod(lambda host, port: [((host, port),)])


sys.modules["socket"] = sys.modules["select"] = _Modules
