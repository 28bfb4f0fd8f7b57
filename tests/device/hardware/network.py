"""A Wi-Fi chip that joins the network "glacier", whose name server is a test's own, on loopback."""

from machine import BENCH

from slipwatch_device.upload import dns

STA_IF = 0
dns.PORT = BENCH["name_server_port"]


class WLAN:
    def __init__(self, interface):
        self._active = self._joined = False

    def active(self, on=None):
        if on is not None:
            print("bench: radio", "on" if on else "off")
            self._active, self._joined = on, False
        return self._active

    def deinit(self):
        print("bench: radio chip off")

    def connect(self, name, password):
        self._joined = self._active and (name, password) == ("glacier", "ice # axe")

    def isconnected(self):
        return self._joined

    def ifconfig(self):
        return ("127.0.0.1",) * 4
