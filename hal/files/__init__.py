"""Files as people really save them. Every reader of users' files starts here."""
