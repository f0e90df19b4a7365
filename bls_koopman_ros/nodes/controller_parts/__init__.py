"""The controller node's topics and parameters, apart from its states and commands."""
