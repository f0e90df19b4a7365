"""BE-MPC and its supervision. It knows only what the model learned."""
