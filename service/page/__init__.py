"""The page on which to try the service."""
