"""A node as a process: start-up, parameters, lifecycle and exit."""
