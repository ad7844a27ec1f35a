"""Stops that the user gives: their rules, their flights, and what changed since their plan."""
