"""What cars tell each other, and how they come to agree."""
