"""The scan loop that joins PLC, control logic, journal, solver and HMI."""
