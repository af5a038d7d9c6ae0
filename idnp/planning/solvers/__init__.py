"""Levenberg-Marquardt where all terms are squares, and sequential convex programming otherwise."""
