"""Numerics that several steps share: plain functions on arrays."""
