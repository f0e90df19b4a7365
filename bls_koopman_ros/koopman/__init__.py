"""The model as it flies: lifting, memory, predictors, and its file."""
