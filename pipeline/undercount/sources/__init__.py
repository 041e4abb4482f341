"""Downloads, snapshots, and one reader for each publisher and for the user's own table."""
