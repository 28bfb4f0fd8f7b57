"""The logger in this process, on real files and sockets, but with a clock and a receiver that a test drives."""

import time

from slipwatch_device.logger import Logger
from slipwatch_device.platforms.linux import Linux
from slipwatch_device.platforms.linux_links import SerialPort
from slipwatch_device.settings import config
from support.logger_files import read_logs


class Desk(Linux):
    """`answer`, if given, is the receiver: it gets what the logger sends, and returns its reply."""

    def __init__(self, folder, answer=None, **settings):
        self.path = folder / "logs"
        self.path.mkdir(exist_ok=True)
        settings = {"receiver": "none", "rotate_minutes": 1} | settings
        (folder / "slipwatch.conf").write_text("".join(f"{name} = {value}\n" for name, value in settings.items()))
        loaded = config.load(str(folder / "slipwatch.conf"), "linux")
        super().__init__(loaded, SerialPort("loop://", loaded["baud"]), str(self.path))
        self.clock_ms = 0
        self.lit = False
        self.free_blocks = 1000
        self.sent, self.messages, self.sentences = [], [], []
        self._answer = answer
        self.logger = Logger(self, self._config)

    def play(self, pieces, each_ms=1000):
        for piece in pieces:
            self._enqueue(piece)
            self.wait(each_ms)

    def wait(self, duration_ms, step_ms=250):
        """Steps the logger through that much simulated time."""
        end_ms = self.clock_ms + duration_ms
        while self.clock_ms < end_ms:
            while self.logger.step():
                pass
            self.clock_ms = min(self.clock_ms + step_ms, end_ms)

    def wait_for(self, words, count=1):
        """Steps the logger, while its clock stands still, until it has said these words so often."""
        deadline = time.monotonic() + 60
        while len(self.said(words)) < count:
            assert time.monotonic() < deadline, f"{words!r} is not among {self.messages}"
            if not self.logger.step():
                time.sleep(0.002)

    def said(self, words):
        return [message for message in self.messages if words in message]

    def finish(self):
        self.logger.close()
        return read_logs(self.path)

    def now_ms(self):
        return self.clock_ms

    def start(self):
        pass

    def stop(self):
        pass

    def send(self, data):
        self.sent.append(data)
        if self._answer:
            self._enqueue(self._answer(data))

    def space(self):
        return 4096, self.free_blocks

    def sync(self, file):
        pass

    def light(self, on):
        self.lit = on

    def print_status(self, sentence):
        self.sentences.append(sentence)

    def say(self, message):
        self.messages.append(message)
