"""Domains and their Neumann Green's functions."""
