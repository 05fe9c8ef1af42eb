"""What a user has typed, started and kept. Nothing here is a widget."""
