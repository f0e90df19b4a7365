"""Bags and tables in, episodes on the model's time grid out."""
