"""What lets several people share a project without a terminal."""
