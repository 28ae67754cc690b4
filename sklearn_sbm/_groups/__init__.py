"""Moves of whole groups of nodes, at any temperature, for every exact model."""
