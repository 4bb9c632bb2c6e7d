"""Car models and central controllers, written as a user would write theirs."""
