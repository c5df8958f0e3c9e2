"""The plant over S7: ISO-on-TCP, and the PUT/GET services of a Siemens CPU."""
