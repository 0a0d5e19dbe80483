"""Readers of the forms in which users keep specs and matrices.

A mistake is a ValueError that gives the place in the file. The caller adds the file and the key.
"""
