"""The quadratic program: its knots, costs and constraints, and OSQP."""
