"""Text, flags or a mapping to a valid Spec, or to all of its mistakes."""
