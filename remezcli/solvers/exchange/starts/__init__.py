"""First references for the exchange."""
