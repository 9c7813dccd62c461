"""The files in which libraries, databases and viewers keep structures."""
