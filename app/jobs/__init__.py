"""Work that runs beside the server, and the store that holds its results."""
