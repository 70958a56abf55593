"""Approximation, by the largest error or by the squared one. Every frequency here is in cycles per sample."""
