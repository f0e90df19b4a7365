"""The autopilots' own logs: MAVLink telemetry, ArduPilot's DataFlash and PX4's ULog."""
