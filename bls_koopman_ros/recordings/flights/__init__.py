"""Recordings as flights: what was asked, what the vehicle did, and who had it."""
