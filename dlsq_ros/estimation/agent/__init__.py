"""Joins sensing, rejection and a solver into an agent, which has no clock of its own."""
