"""Exploring: steps on one input at a time, while the controller holds the vehicle."""
