"""Unions of discs in exact geometry."""
