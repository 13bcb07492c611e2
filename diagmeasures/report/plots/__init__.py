"""Plots, from plain numbers. matplotlib is imported only when one is drawn."""
