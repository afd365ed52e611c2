"""Reads dumps: conversations as agent frameworks print them, which are no requests to any provider.

Each framework's module reads its objects into the values of `values.py`.
"""
