"""Simulated vehicles, with their actuators and sensors."""
