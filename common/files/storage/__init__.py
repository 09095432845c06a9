"""The files that one process writes and another reads. They are in the home folder, or else in an S3 bucket."""
