"""From messages and measurements to an estimate of the state."""
