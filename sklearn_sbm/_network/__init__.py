"""The one path from any input to a validated graph."""
