"""One module per analysis: a study in, chunks of work, a result out."""
