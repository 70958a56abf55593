"""Searches for what a spec leaves open: its length, an edge or a word width."""
