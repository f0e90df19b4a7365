"""Learning in flight what has changed. The model stays as it is, and a few numbers stand beside it."""
