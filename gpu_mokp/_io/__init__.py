"""Reading and writing: instances, results, and text for people."""
