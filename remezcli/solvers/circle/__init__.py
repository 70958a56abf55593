"""The exchange on the whole unit circle, for complex taps with linear phase."""
