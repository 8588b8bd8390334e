"""What a report says, before a reporter gives it a format."""
