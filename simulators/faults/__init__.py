"""Every fault that can be asked for by name. Importing a module enters its faults in `FAULTS`."""

from simulators.faults import habits, info, measurement, plant, wire
from simulators.faults.fault import FAULTS, Fault, PlantFault

__all__ = ["FAULTS", "Fault", "PlantFault", "habits", "info", "measurement", "plant", "wire"]
