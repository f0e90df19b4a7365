"""Guidance: from a path to the references that the planner tracks."""
