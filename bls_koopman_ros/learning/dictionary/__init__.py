"""The terms that every vehicle is offered: memory, input curves, physical products and random nodes."""
