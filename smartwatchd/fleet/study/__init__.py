"""Pinheiro's study of failure trends, repeated on a fleet."""
