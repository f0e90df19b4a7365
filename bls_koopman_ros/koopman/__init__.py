"""BLS-EDMD: lifting, the model and its file, fitting, growth and validation."""
