"""A first vehicle file for a recording, for the user to edit."""
