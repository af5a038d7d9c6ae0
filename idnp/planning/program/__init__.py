"""The optimal control problem of a query: its variables, cost terms and constraints on a spline."""
