"""Subscribing and publishing by the vehicle file, whatever the other side's types and QoS."""
