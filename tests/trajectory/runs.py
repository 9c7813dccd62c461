"""Makes a trajectory's report from frames that are already analysed."""

from cloud_comp.parameters import Parameters
from cloud_comp.trajectory.tracker import Tracker


def tracked(summaries):
    tracker = Tracker(Parameters())
    for index, summary in enumerate(summaries):
        tracker.add(index, None, None, summary)
    return tracker.story()
