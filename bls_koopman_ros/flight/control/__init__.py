"""The controller in flight: its setpoints, its path and its diagnostics."""
