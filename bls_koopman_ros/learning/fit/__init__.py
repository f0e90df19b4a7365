"""The estimators: least squares, stepwise regression, the multi-step fit, and EDMD."""
