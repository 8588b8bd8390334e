"""The fit that users hold, and what they can do with it."""
