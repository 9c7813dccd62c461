"""The timeline under the scene, for a file with several frames."""
