"""Thin wires as elements of the method of moments."""
