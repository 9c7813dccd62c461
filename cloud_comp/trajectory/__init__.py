"""What happens in a run. Frames are summarised apart, followed in order, and then told as events."""
