"""A network on loopback that delays or loses one chosen message."""

import socket
import threading
from contextlib import suppress


class Relay:
    def __init__(self, port):
        self._target, self._listener = ("127.0.0.1", port), socket.create_server(("127.0.0.1", 0))
        self.port, self._text = self._listener.getsockname()[1], None
        self._doomed_text, self._doomed = None, set()

    def __enter__(self):
        threading.Thread(target=self._accept, daemon=True).start()
        return self

    def __exit__(self, *_):
        with suppress(OSError):
            self._listener.shutdown(socket.SHUT_RDWR)
        self._listener.close()

    def hold(self, text):
        """Stalls the next connection whose client sends this, until `release`."""
        self.holding, self._released = threading.Event(), threading.Event()
        self._text = text.encode()

    def lose_answer_to(self, text):
        """The next request with this text arrives, but its connection breaks in place of the answer."""
        self._doomed_text = text.encode()

    def release(self, lose=False):
        self._lose = lose
        self._released.set()

    def _accept(self):
        with suppress(OSError):
            while True:
                threading.Thread(target=self._serve, args=self._listener.accept()[:1], daemon=True).start()

    def _serve(self, client):
        with client, suppress(OSError), socket.create_connection(self._target) as server:
            threading.Thread(target=self._pass_on, args=(server, client), daemon=True).start()
            self._pass_on(client, server)

    def _pass_on(self, source, sink):
        with suppress(OSError):
            while data := source.recv(65536):
                if self._text and self._text in data:
                    self._text = None
                    self.holding.set()
                    self._released.wait(60)
                    if self._lose:
                        break
                if self._doomed_text and self._doomed_text in data:
                    self._doomed_text = None
                    self._doomed.add(sink)
                if source in self._doomed:
                    break
                sink.sendall(data)
        with suppress(OSError):
            sink.shutdown(socket.SHUT_RDWR)
