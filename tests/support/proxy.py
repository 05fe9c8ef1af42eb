"""A proxy on loopback, through which a test can cut a page's connection."""

import contextlib
import socket
import threading


class Proxy:
    """Passes connections on to a port of this machine, until `cut`, and new ones again after `mend`."""

    def __init__(self, target):
        self._target = target
        self._listener = socket.create_server(("127.0.0.1", 0))
        self.port = self._listener.getsockname()[1]
        self._sockets = []
        self._dead = set()
        self._is_cut = False
        threading.Thread(target=self._accept, daemon=True).start()

    def cut(self, silently):
        """A silent cut drops all data and closes nothing, as a lost network does."""
        self._is_cut = True
        self._dead.update(self._sockets)
        if not silently:
            for one in self._sockets:
                _shut(one)

    def mend(self):
        self._is_cut = False

    def close(self):
        self.cut(silently=False)
        _shut(self._listener)
        for one in (self._listener, *self._sockets):
            one.close()

    def _accept(self):
        with contextlib.suppress(OSError):
            while True:
                self._connect(self._listener.accept()[0])

    def _connect(self, near):
        far = socket.socket()
        self._sockets += [near, far]
        if self._is_cut or far.connect_ex(("127.0.0.1", self._target)):
            _shut(near)
            return
        for ends in ((near, far), (far, near)):
            threading.Thread(target=self._pump, args=ends, daemon=True).start()

    def _pump(self, source, target):
        with contextlib.suppress(OSError):
            while (data := source.recv(65536)) and source not in self._dead:
                target.sendall(data)
        if source not in self._dead:
            _shut(target)


def _shut(one):
    with contextlib.suppress(OSError):
        one.shutdown(socket.SHUT_RDWR)
