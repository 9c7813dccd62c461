"""Finds the events in a trajectory: frames are analysed independently, then tracked in order."""
