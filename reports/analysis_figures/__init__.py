"""One figure for each analysis: frames in, PNG out."""
