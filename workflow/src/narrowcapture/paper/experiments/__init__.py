"""Computations beyond the paper's cases, each giving a table."""
