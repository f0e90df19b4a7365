"""Comparisons on ArduPilot's own firmware, in its own simulator."""
