"""The stages that turn a structure into a report. `pipeline.py` calls them in order."""
