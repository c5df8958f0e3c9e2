"""A simulated plant and its PLC. It shares no handshake or rule code with the controller."""

from simulators.background import BackgroundSimulator
from simulators.ledger import Result, Step
from simulators.plc import VirtualPlc
from simulators.simulator import Simulator

__all__ = ["BackgroundSimulator", "Result", "Simulator", "Step", "VirtualPlc"]
