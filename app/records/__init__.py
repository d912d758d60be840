"""What is stored: journals and the folders that hold them."""
