"""The threads that read and write the database."""
