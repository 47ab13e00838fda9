"""Voles: abundance from traps and cameras, and its seasonal dynamics."""
