"""The default horizon and weights, from the model's step responses."""
