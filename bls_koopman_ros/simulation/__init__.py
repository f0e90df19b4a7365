"""Simulated vehicles, with their actuators and sensors, and flights of them in one process."""
