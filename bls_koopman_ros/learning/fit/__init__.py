"""The estimators: least squares, instrumental variables, the multi-step fit, and EDMD."""
