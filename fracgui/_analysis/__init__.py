"""One module per analysis. Each turns a study into chunks of work, and their parts into a result."""
