"""From episodes to a model: the EDMD fit, growth, the choice of structure, and validation."""
