"""One MPC step, for each of the two predictors."""
