"""Rules: from the words or arrays of a user to rows with a least and a most value."""
