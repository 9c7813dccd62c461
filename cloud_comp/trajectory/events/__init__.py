"""Detectors of events. Each records changes from frame to frame, and in the end reports those that last."""
