"""Reads traces: the spans that a tracer wrote while an agent ran.

Each encoding and each convention is read into the values of `values.py`.
"""
