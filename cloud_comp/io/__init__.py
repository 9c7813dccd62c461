"""S1: files and objects in, one array-backed structure out."""

from cloud_comp.io.read import Trajectory, read_bytes, read_structure
from cloud_comp.io.species import MissingElementsError
from cloud_comp.io.stream import Snapshot, stream_frames

__all__ = ["MissingElementsError", "Snapshot", "Trajectory", "read_bytes", "read_structure", "stream_frames"]
