"""Reading text files as people save them, and writing outputs safely."""
