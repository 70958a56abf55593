"""Weighted minimax approximation. Every frequency here is in cycles per sample, 0 to 0.5."""
