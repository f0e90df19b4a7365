"""From an estimate and a reference to a plan."""
