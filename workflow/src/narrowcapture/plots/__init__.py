"""Figures, drawn without pyplot and in one style."""
