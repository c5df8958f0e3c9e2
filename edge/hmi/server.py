"""The web server, on a thread and an event loop of its own, so that no request can delay a scan."""

from __future__ import annotations

import asyncio
import socket
import ssl
import threading
from collections.abc import AsyncIterator
from concurrent.futures import Future
from contextlib import asynccontextmanager, closing
from dataclasses import dataclass
from ipaddress import ip_address
from pathlib import Path

import uvicorn
from uvicorn.protocols.http.h11_impl import H11Protocol

from edge.files.document import read_bytes
from edge.files.problems import InputError
from edge.files.site.site_file import Site
from edge.hmi.access.accounts import Role
from edge.hmi.app import make_app
from edge.hmi.context import AppContext
from edge.hmi.controller_port import ControllerPort

MAX_CONNECTIONS = 200


@dataclass(frozen=True, slots=True)
class RunningServer:
    url: str
    _context: AppContext

    def one_time_login(self, user: str, role: Role) -> str:
        """A URL that logs in once, with no account."""
        return f"{self.url}/login/once?code={self._context.authenticator.create_one_time_code(user, role)}"


@asynccontextmanager
async def serve(
    controller: ControllerPort, site: Site, *, port: int | None = None
) -> AsyncIterator[RunningServer]:
    """Serve until the block ends. Raises InputError for bad TLS files, and OSError for a busy port."""
    tls = _tls(site)
    address = ip_address(site.hmi.host)
    family = socket.AF_INET6 if address.version == 6 else socket.AF_INET
    place = (site.hmi.host, site.hmi.port if port is None else port)
    with (
        socket.create_server(place, family=family) as listener,
        closing(AppContext(controller, site)) as context,
    ):
        # asyncio sets this only on sockets made with IPPROTO_TCP. Without it each response waits 40 ms.
        listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        listener.setsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE, 1)
        host = f"[{address}]" if address.version == 6 else str(address)
        host = socket.gethostname() if address.is_unspecified else host
        url = f"{'https' if tls else 'http'}://{host}:{listener.getsockname()[1]}"
        server = _UvicornServer(context, tls)
        ended: Future[None] = Future()
        ended.set_running_or_notify_cancel()

        def run() -> None:
            try:
                asyncio.run(server.serve([listener]))
            except BaseException as error:
                ended.set_exception(error)
            else:
                ended.set_result(None)

        threading.Thread(target=run, name="hmi", daemon=True).start()
        try:
            yield RunningServer(url, context)
        finally:
            server.should_exit = True
            await asyncio.wrap_future(ended)


def _tls(site: Site) -> ssl.SSLContext | None:
    certificate, key = site.hmi.certificate, site.hmi.key
    if certificate is None or key is None:
        return None
    for path in (certificate, key):
        read_bytes(Path(path), 1_000_000)

    def no_passphrase() -> str:
        raise InputError.at(
            key, "is locked with a passphrase; store it unlocked, readable only by the service"
        )

    context = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    try:
        context.load_cert_chain(certificate, key, no_passphrase)
    except ssl.SSLError as error:
        if error.reason in ("KEY_VALUES_MISMATCH", "NO_CERTIFICATE_ASSIGNED"):
            raise InputError.at(key, f"is not the key of the certificate {certificate}") from None
        cause = (
            f"{certificate} and {key} must be a certificate and its key in PEM form ({error.reason or error})"
        )
        raise InputError.at(f"{site.path}: hmi", cause) from None
    return context


class _LimitedHttpProtocol(H11Protocol):
    """Limits the number of connections, so that file descriptors remain for the journal and the PLC."""

    def connection_made(self, transport: asyncio.Transport) -> None:  # type: ignore[override]
        super().connection_made(transport)
        if len(self.connections) > MAX_CONNECTIONS:
            transport.abort()
        else:
            # uvicorn starts its idle timeout only after a connection's first request.
            self.timeout_keep_alive_task = self.loop.call_later(30, self.timeout_keep_alive_handler)


class _UvicornServer(uvicorn.Server):
    def __init__(self, context: AppContext, tls: ssl.SSLContext | None) -> None:
        config = uvicorn.Config(
            make_app(context),
            http=_LimitedHttpProtocol,
            ws="none",
            lifespan="off",
            log_config=None,
            access_log=False,
            proxy_headers=False,
            server_header=False,
            ssl_context_factory=(lambda *_: tls) if tls else None,
        )
        config.load()
        super().__init__(config)
        self._context = context

    async def main_loop(self) -> None:
        async with asyncio.TaskGroup() as group:
            tasks = [
                group.create_task(c)
                for c in (self._context.audit.deliver(), self._context.authenticator.watch())
            ]
            await super().main_loop()
            for task in tasks:
                task.cancel()

    async def shutdown(self, sockets: list[socket.socket] | None = None) -> None:
        """Give requests a moment to finish, then close every connection without waiting for the browser."""
        for server in self.servers:
            server.close()
        if self.server_state.tasks:
            await asyncio.wait(self.server_state.tasks, timeout=0.3)
        for connection in list(self.server_state.connections):
            connection.transport.abort()
        await asyncio.sleep(0.01)
