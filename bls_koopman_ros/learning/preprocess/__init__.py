"""From recorded signals to the coordinates of the fit: body axes, the inputs' subspace, and delay."""
