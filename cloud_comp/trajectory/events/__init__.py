"""Each kind of event: what is noted from frame to frame, and which of that is an episode and no flicker."""
