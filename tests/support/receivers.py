"""The other ends of webhooks and MQTT, on loopback."""

import json
import threading
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

from paho.mqtt.client import Client
from paho.mqtt.enums import CallbackAPIVersion

from tests.support.servers import Server, program, wait_until


class Receiver:
    """Answers with the given statuses in turn, and then with 204. While `answering` is clear, it hangs."""

    def __init__(self, *statuses, tls=None, headers=()):
        self.answering = answering = threading.Event()
        answering.set()
        self.calls, statuses = [], list(statuses)
        calls = self.calls

        class Handler(BaseHTTPRequestHandler):
            def do_POST(self):
                body = self.rfile.read(int(self.headers["Content-Length"]))
                calls.append((self.path, dict(self.headers), body))
                answering.wait()
                self.send_response(statuses.pop(0) if statuses else 204)
                self.send_header("Location", "/elsewhere")
                for header in dict(headers).items():
                    self.send_header(*header)
                self.end_headers()

            def log_message(self, *_):
                pass

        self._server = ThreadingHTTPServer(("127.0.0.1", 0), Handler)
        self._server.socket.listen(64)
        if tls:
            self._server.socket = tls.wrap_socket(self._server.socket, server_side=True)
        self.url = f"{'https' if tls else 'http'}://127.0.0.1:{self._server.server_port}/hook/a-token-in-the-path?token=hush"

    def __enter__(self):
        threading.Thread(target=self._server.serve_forever, args=(0.02,), daemon=True).start()
        return self

    def __exit__(self, *_):
        self.answering.set()
        self._server.shutdown()
        self._server.server_close()

    def called(self, times=1):
        wait_until(lambda: len(self.calls) >= times, "the webhook is called")
        return self.calls


class Mosquitto(Server):
    def __init__(self, settings="allow_anonymous true"):
        self.program = program("mosquitto", "Mosquitto")
        super().__init__()
        (self.folder / "conf").write_text(f"listener {self.port} 127.0.0.1\n{settings}\n")

    def command(self):
        return [self.program, "-c", "conf"]

    @contextmanager
    def listening(self, topic):
        """Gives a list that grows by each message, as a subscriber sees them."""
        seen, ready = [], threading.Event()
        client = Client(CallbackAPIVersion.VERSION2)
        client.on_message = lambda _client, _data, message: seen.append(json.loads(message.payload or "null"))
        client.on_connect = lambda *_: client.subscribe(topic)
        client.on_subscribe = lambda *_: ready.set()
        client.connect("127.0.0.1", self.port)
        client.loop_start()
        try:
            assert ready.wait(30)
            yield seen
        finally:
            client.disconnect()
            client.loop_stop()

    def retained(self):
        """What a new subscriber gets. The broker sends that before it echoes the marker."""
        found, done = {}, threading.Event()

        def on_message(_client, _data, message):
            if message.topic == "marker":
                done.set()
            elif message.retain:
                found[message.topic] = json.loads(message.payload)

        client = Client(CallbackAPIVersion.VERSION2)
        client.on_message = on_message
        client.on_connect = lambda *_: client.subscribe("#")
        client.on_subscribe = lambda *_: client.publish("marker", "x")
        client.connect("127.0.0.1", self.port)
        client.loop_start()
        assert done.wait(30)
        client.disconnect()
        client.loop_stop()
        return found
