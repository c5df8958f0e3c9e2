"""An installation's commands and a controller's API. Nothing here imports the product."""

import os
import subprocess
import time
from contextlib import contextmanager

import httpx


class Installation:
    """Commands run in `folder`, so that a release cannot import the checkout by accident."""

    def __init__(self, name, command, folder, python_path=""):
        self._name, self._command, self._folder = name, command, folder
        self._options = {"cwd": folder, "env": os.environ | {"PYTHONPATH": str(python_path)}, "text": True}

    def run(self, *arguments, stdin=""):
        command = [*self._command, *arguments]
        done = subprocess.run(command, input=stdin, capture_output=True, timeout=60, **self._options)
        assert done.returncode == 0, f"{self._name}: {' '.join(arguments)} failed: {done.stderr}"
        return done.stdout

    @contextmanager
    def running(self, *arguments):
        """Stops the program with SIGTERM, as systemd does, and expects exit code 0."""
        with (
            (self._folder / f"{self._name}-{arguments[0]}.log").open("w") as log,
            subprocess.Popen(
                [*self._command, *arguments], stdout=subprocess.PIPE, stderr=log, **self._options
            ) as process,
        ):
            try:
                yield process
            finally:
                process.terminate()
                try:
                    process.wait(30)
                finally:
                    process.kill()
        assert process.returncode == 0, f"{self._name}: {arguments[0]} exited with {process.returncode}"


class Api:
    def __init__(self, port, token=None, cookies=None):
        self._url, self._cookies = f"http://127.0.0.1:{port}", cookies
        self._headers = {"Authorization": f"Bearer {token}"} if token else {}

    def request(self, method, path, **options):
        options |= {"headers": self._headers, "cookies": self._cookies, "trust_env": False, "timeout": 30}
        return httpx.request(method, self._url + path, verify=False, **options)  # Plain HTTP needs no CAs.

    def get(self, path, **query):
        return _body(self.request("GET", f"/api/v1{path}", params=query))

    def post(self, path, **body):
        return _body(self.request("POST", f"/api/v1{path}", json=body))

    def history(self, path, key):
        """Every page of `/events` or `/steps`, by `key`."""
        found = {}
        while page := self.get(path, limit=500, **({"before": min(found)} if found else {})):
            found |= {item[key]: item for item in page}
        return found

    def log_in(self, name, password):
        """The cookies of a new login."""
        response = self.request("POST", "/login", data={"name": name, "password": password})
        assert response.cookies, f"{name} cannot log in: status {response.status_code}"
        return dict(response.cookies)

    def is_healthy(self):
        try:
            return self.request("GET", "/healthz").json()["status"] == "ok"
        except httpx.TransportError:
            return False


def _body(response):
    assert response.is_success, f"{response.request.url.path}: {response.status_code} {response.text}"
    return response.json()


def wait_until(what, condition, seconds=90):
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, f"still not true after {seconds} s: {what}"
        time.sleep(0.1)
    return value
