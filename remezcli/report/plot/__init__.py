"""Pictures of a filter against its spec."""
