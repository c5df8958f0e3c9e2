"""Turns OPC UA status codes and exceptions into messages with a remedy."""

from __future__ import annotations

from asyncua import ua

from edge.control.inputs.signals import Quality, Value
from edge.files.site.connections import Connection
from edge.plant.text import Text
from edge.plc.link import LinkFault, unreachable
from edge.plc.tagmap.tags import BadValue

_LOGIN_PAUSE_S = 15.0
"""A server may lock an account that fails often."""

ALLOW_WRITING = Text(
    'Tick "Writable from HMI/OPC UA" on the Edge block, and give the user the right to write.'
)
_ALLOW_READING = Text('Tick "Accessible from HMI/OPC UA" on the block, and give the user the right to read.')
_WRITE_REFUSALS = ("BadNotWritable", "BadUserAccessDenied", "BadWriteNotSupported")
SESSION_LOST = (
    "BadSessionIdInvalid", "BadSessionClosed", "BadSessionNotActivated", "BadSecureChannelClosed",
    "BadSecureChannelIdInvalid", "BadTcpSecureChannelUnknown", "BadConnectionClosed", "BadShutdown",
    "BadServerHalted", "BadTimeout", "BadServerNotConnected", "BadCommunicationError",
)  # fmt: skip
FULL = ("BadTooManySessions", "BadMaxConnectionsReached", "BadTcpServerTooBusy")
_LOGIN = ("BadUserAccessDenied", "BadIdentityTokenRejected", "BadIdentityTokenInvalid")
_CLOCK = ("BadCertificateTimeInvalid", "BadCertificateIssuerTimeInvalid", "BadInvalidTimestamp")


def not_trusted(connection: Connection, detail: str) -> LinkFault:
    return LinkFault(
        Text(
            "The OPC UA server at {endpoint} does not trust the controller's certificate",
            endpoint=connection.endpoint,
        ),
        Text("Add that certificate to the server's trusted clients, and check that both clocks are right."),
        detail,
    )


def explain(error: Exception, connection: Connection) -> LinkFault:
    server = Text("The OPC UA server at {endpoint}", endpoint=connection.endpoint)
    if isinstance(error, OSError):
        return unreachable(connection, str(error) or "no answer within timeout_s")
    if not isinstance(error, ua.UaStatusCodeError):
        remedy = Text("Check that url names the OPC UA server, and look at the server's diagnostics.")
        return LinkFault(
            Text("{endpoint} does not answer as an OPC UA server does", endpoint=connection.endpoint),
            remedy,
            repr(error),
        )
    status = ua.StatusCode(error.code).name
    if status in SESSION_LOST:
        return unreachable(connection, status)
    if status in _LOGIN:
        who = (
            Text("the user {user}", user=connection.user)
            if connection.user
            else Text("a login without a user")
        )
        remedy = Text("Check user and the password, and that user's rights on the server.")
        return LinkFault(
            Text("{server} refuses {who}", server=server, who=who), remedy, status, pause_s=_LOGIN_PAUSE_S
        )
    if status in _CLOCK:
        remedy = Text("Set the clocks of the server and of this machine, best from one NTP server.")
        return LinkFault(
            Text("{server} refuses the controller's time or its certificate's dates", server=server),
            remedy,
            status,
        )
    if status.startswith("BadCertificate") or status == "BadSecurityChecksFailed":
        return not_trusted(connection, status)
    if status in FULL:
        remedy = Text("Close other clients or raise its session limit. Lost sessions end within 30 s.")
        return LinkFault(Text("{server} has no free session", server=server), remedy, status)
    return LinkFault(
        Text("{server} answers {status}", server=server, status=status),
        Text("Look at the server's diagnostics."),
    )


def bad_value(status: ua.StatusCode, value: Value | None) -> BadValue:
    """For a value whose status is not Good."""
    if status.name in ("BadNodeIdUnknown", "BadNodeIdInvalid", "BadAttributeIdInvalid"):
        remedy = Text(
            "Correct the address in the tag map, or make the variable accessible from OPC UA."
            " `furnace-edge browse` lists what the server has, also the parts of whole arrays and structures."
        )
        return BadValue(
            Text("the server has no such variable ({status})", status=status.name), remedy, mismatch=True
        )
    if status.name in ("BadUserAccessDenied", "BadNotReadable"):
        return BadValue(Text("no read access ({status})", status=status.name), _ALLOW_READING, mismatch=True)
    remedy = Text("Check the instrument and its input in the PLC.")
    if status.value >> 31:
        return BadValue(status.name, remedy)
    return BadValue(status.name, remedy, Quality.UNCERTAIN, value)


def write_remedy(status: str) -> str:
    if status == "BadTypeMismatch":
        return Text("Set type in the tag map to the variable's type.")
    if status in _WRITE_REFUSALS:
        return ALLOW_WRITING
    return Text("Run `furnace-edge check`, and look at the server's diagnostics.")
