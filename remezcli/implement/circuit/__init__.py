"""The structure that a clock decides for a `Datapath`: schedules, delay lines, and what they cost."""
