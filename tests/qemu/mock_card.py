"""A card behind QEMU's NBD client, which can wrap its addresses and which logs what it is asked."""

import socket
import struct
import tempfile
import threading
from pathlib import Path

from harness import Disk

READ, WRITE, DISCONNECT, FLUSH, TRIM = range(5)

OPTION_MAGIC = b"IHAVEOPT"
OPTION_EXPORT_NAME = 1
FIXED_NEWSTYLE_WITHOUT_ZEROES = 3
OPTION_REPLY_MAGIC = 0x3E889045565A9
UNSUPPORTED = 0x80000001
HAS_FLAGS_FLUSH_AND_TRIM = 0b100101
REPLY_MAGIC = 0x67446698


class MockCard(Disk):
    """Serves an image to one guest. With `real` bytes, it keeps only so many of them, and wraps."""

    def __init__(self, image, real=None, bus="virtio-mmio"):
        self.folder = tempfile.TemporaryDirectory()  # a socket's path must be short
        super().__init__(Path(self.folder.name) / "socket", bus=bus)
        self.claimed = image.stat().st_size
        with image.open("rb") as file:
            self.data = bytearray(file.read(real))
        self.log = []  # of (command, offset, length)
        self.answering = threading.Event()  # clear it to hold the next request, once logged
        self.answering.set()
        listener = socket.create_server(str(self.path), family=socket.AF_UNIX)
        threading.Thread(target=self._serve, args=[listener], daemon=True).start()

    def requests(self, command):
        return [(offset, length) for kind, offset, length in self.log if kind == command]

    def write(self, offset, content):
        for stored, given in self._pieces(offset, len(content)):
            self.data[stored] = content[given]

    def _file_options(self):
        return ["file.driver=nbd", "file.server.type=unix", f"file.server.path={self.path}",
                "discard=unmap"]

    def _serve(self, listener):
        with listener, listener.accept()[0] as link, link.makefile("rb") as stream:
            try:
                self._greet(link, stream)
                while self._answer(link, stream):
                    pass
            except (ConnectionError, struct.error):
                pass  # the guest has been ended

    def _greet(self, link, stream):
        link.sendall(b"NBDMAGIC" + OPTION_MAGIC + struct.pack(">H", FIXED_NEWSTYLE_WITHOUT_ZEROES))
        stream.read(4)
        while True:
            _, option, length = struct.unpack(">8sII", stream.read(16))
            stream.read(length)
            if option == OPTION_EXPORT_NAME:
                return link.sendall(struct.pack(">QH", self.claimed, HAS_FLAGS_FLUSH_AND_TRIM))
            link.sendall(struct.pack(">QIII", OPTION_REPLY_MAGIC, option, UNSUPPORTED, 0))

    def _pieces(self, offset, length):
        """Where a range lies in `data`, and from where in the range."""
        done = 0
        while done < length:
            start = (offset + done) % len(self.data)
            size = min(length - done, len(self.data) - start)
            yield slice(start, start + size), slice(done, done + size)
            done += size

    def _answer(self, link, stream):
        _, _, command, handle, offset, length = struct.unpack(">IHHQQI", stream.read(28))
        self.log.append((command, offset, length))
        self.answering.wait()
        content = stream.read(length) if command == WRITE else bytearray(b"\xee" * length)
        if command == READ:
            for stored, given in self._pieces(offset, length):
                content[given] = self.data[stored]
        else:
            self.write(offset, content)
        link.sendall(struct.pack(">IIQ", REPLY_MAGIC, 0, handle) + content * (command == READ))
        return command != DISCONNECT
